# @package _global_
# The same in milliwatts: 30 dB more of both powers keeps the SNR and makes σ² 1,000 times larger.
precoder:
  name: mmse_printed
tx_power_dbm: 80.0
noise_dbm: -74.0
sweep:
  n_users: [320]
