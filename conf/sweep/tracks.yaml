# The default under time=moving, where each drop is a whole track and costs as much as a hundred still ones.
n_users: [80, 160, 320]   # the loads
drops: 8   # tracks at each load
