"""What a table could be asked, in the order of the evidence. Start at `guessing.py`."""
