"""Constrained Bayes Denoiser. Start it with `cbd`, or `streamlit run app.py`."""

from pages.parts.shared.navigation import navigate

navigate()
