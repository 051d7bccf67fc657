# Each drop is followed through time as a track. docs/mobility.md has more on each key.
defaults:
  - override /sweep@_global_.sweep: tracks

name: moving
n_slots: null          # the length of a track; null is the whole of a recording, and otherwise 200
slot_s: 0.001          # the time from one slot to the next
speed_kmh: 3.0         # of every user
frequency_hz: null     # the carrier; null is the channel's own, or 28 GHz if it has none
csi_period: 1          # the base station sounds all users once in this many slots
csi_delay: 1           # it has the result this many slots later; with 0, speed costs almost nothing
regroup_period: null   # a grouper groups anew once in this many slots; null is once a frame
arrival_rate: null     # each user's traffic in bit/s/Hz; null is full buffers
packet_size: 1.0       # as a multiple of what one slot carries at 1 bit/s/Hz
