# Chooses each slot's users by their queues. It needs time=moving, and is meant for a time.arrival_rate.
name: max_weight
