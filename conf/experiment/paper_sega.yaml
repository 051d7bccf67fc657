# @package _global_
# SEGA with K elites and K generations, as the paper sets it, at the K where that is affordable.
# These include every K below ASEG's peak where it leads the default SEGA, so that no lead rests on a starved rival.
defaults:
  - override /grouper: sega

experiment_name: paper_sega
grouper:
  elites: n_users
  generations: n_users
sweep:
  n_users: [80, 160, 200, 240, 280]
  drops: 60
