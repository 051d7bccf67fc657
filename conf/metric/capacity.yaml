# The sum capacity of the drop's channel, which no schedule and no precoder can pass.
name: capacity
