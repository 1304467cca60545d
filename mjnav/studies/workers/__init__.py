"""Running many rollouts, on this machine's cores or on a cluster. Each runs in a process that may be killed."""
