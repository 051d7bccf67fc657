# A quick look at the whole range of loads.
n_users: [40, 120, 200, 280, 320, 400, 480]
drops: 20
