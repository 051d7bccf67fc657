# @package _global_
# The antennas closer together or further apart than half a wavelength.
experiment_name: study_spacing
sweep:
  n_users: [320]
  drops: 20

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      channel.spacing_wavelengths: 0.35,0.5,0.6,0.75,1,1.5,2
      grouper: aseg,random,greedy,refine
