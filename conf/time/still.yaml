# Each drop is one instant, which the base station knows without delay.
name: still
