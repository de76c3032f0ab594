# Each long option of `psamp run --help` is a key. `psamp check --config FILE` tries the file.
export: udp://127.0.0.1:4739
reconnect: 5s  # The default of a minute is longer than reports wait in the queue.
interfaces: ['eth*', 'en*']
exclude: ['*.*']  # VLAN devices, whose packets their parent sees too
select: random 1/1000 budget=2000  # In a flood it samples less often, and totals stay right.

# A packet is counted where it comes in, so one that this host forwards is counted once.
# The packets that this host itself sends (its own outgoing traffic) are then not sampled.
# On a host that does not forward, set `both` to have those too.
direction: in
