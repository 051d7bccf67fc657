# @package _global_
# The same 128 antennas in more rows, on a mast: rows see nothing new without a height.
experiment_name: study_planar
channel:
  height_m: 25
sweep:
  n_users: [160]
  drops: 30

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      channel.n_rows: 1,2,4,8
      grouper: aseg,random,greedy,refine
