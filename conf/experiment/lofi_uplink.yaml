# @package _global_
# LoFi's setting: 16 users send 16-QAM to 16 antennas in two slots. The figure is figures/ber.png.
defaults:
  - override /channel: local_scattering
  - override /precoder: mmse

experiment_name: lofi_uplink
direction: uplink
power_range_db: 6.0
n_groups: 2
metrics: [ber]
metric:
  ber:
    order: 16
sweep:
  n_users: [16]
  drops: 200

hydra:
  mode: MULTIRUN
  sweeper:
    params:
      # Options given here reach only the channels and groupers that have them, so channel=file works too.
      channel.n_antennas: 16
      channel.spread_deg: 2
      grouper.objective: min
      snr_db: 0,5,10,15,20
      grouper: random,sus,aseg,lofi,refine
