# The share of all users whose rate is below a target.
name: outage
rate: 1.0   # the target in bit/s/Hz, time share included
