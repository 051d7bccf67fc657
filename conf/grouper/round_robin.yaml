# Serves the next max_group_size users in each slot, whatever their channels. It needs time=moving.
name: round_robin
