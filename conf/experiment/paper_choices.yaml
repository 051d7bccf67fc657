# @package _global_
# How far the choices that the paper leaves open move the answer: a run for each file in choice/.
# Greedy is costly under MMSE, so those files narrow the sweep.
defaults:
  - _self_
  - /experiment/choice: ours

experiment_name: paper_choices
sweep:
  n_users: [200, 320, 400]
  drops: 60

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      grouper: aseg,random,greedy
      experiment/choice: ours,wide_shadowing,nlos_near_los,no_nlos,near_users,far_users,mmse,mmse_watts,mmse_milliwatts
