# @package _global_
# All groupers on 3GPP UMi, with the paper's joint power and with equal power. Needs the sionna extra.
defaults:
  - override /channel: tr38901

experiment_name: study_tr38901
sweep:
  n_users: [80, 160, 240, 320, 400]
  drops: 12

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      power: joint,equal
      grouper: aseg,random,sus,greedy,sega,refine
