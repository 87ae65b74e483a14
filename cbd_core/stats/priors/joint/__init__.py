"""An average over mixtures of normal components, for two to five coordinates."""

from cbd_core.stats.priors.joint.fit import fit_joint
