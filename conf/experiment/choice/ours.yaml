# @package _global_
# The defaults, against which the other choices are measured.
{}
