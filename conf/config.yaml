# The defaults of `adma run`. docs/configuration.md has more on each key.
defaults:
  - _self_
  - channel: saleh_valenzuela
  - precoder: zf
  - grouper: aseg
  - sweep: default
  - time: still
  - backend: local
  - experiment: null

power: joint            # or equal or maxmin; with zf and the hybrids also waterfilling
n_groups: 4             # time slots, or auto to choose for each drop
time_shares: null       # each slot's share of the time; null is equal shares
tx_power_dbm: 50.0      # all of which each slot gets; in the uplink each user's own, and 23 unless set
noise_dbm: -104.0       # at each receiving antenna
snr_db: null            # replaces noise_dbm by the mean SNR at one antenna
max_rate: null          # cap on a user's rate in its slot, in bit/s/Hz; 256-QAM gives 7.41
nmse_db: null           # error of the channel estimate; null is perfect knowledge
max_group_size: null    # the most users in a slot; the methods choose if not all users fit
direction: downlink     # or uplink, where the precoder is the combiner
power_range_db: null    # in the uplink, no user arrives more than this above the weakest
angle_error_deg: 0.0    # standard deviation of the angles that a grouper is given
seed: 0                 # decides every drop

# These change no number.
n_jobs: -1              # worker processes; -1 is one per core
force: false            # compute finished drops again
output_dir: outputs     # for all that a run writes
run_root: null          # where the run's own folder is made; null is output_dir/runs
experiment_name: adma   # the MLflow experiment
