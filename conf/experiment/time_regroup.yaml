# @package _global_
# How seldom a grouper can group anew. The beams are always fresh, so that only the groups grow old.
defaults:
  - override /time: moving

experiment_name: time_regroup
power: equal
channel:
  n_antennas: 64
time:
  n_slots: 1024
  csi_delay: 0
sweep:
  n_users: [160]
  drops: 4

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      time.regroup_period: 4,32,256,1024
      time.speed_kmh: 3,30
      grouper: aseg,random,refine
