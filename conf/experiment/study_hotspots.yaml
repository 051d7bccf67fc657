# @package _global_
# More and more of the users in four hotspots.
experiment_name: study_hotspots
channel:
  n_hotspots: 4
sweep:
  n_users: [320]
  drops: 30

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      channel.hotspot_share: 0,0.2,0.4,0.6,0.8
      grouper: aseg,random,greedy,refine
