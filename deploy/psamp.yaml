# Each long option of `psamp run --help` is a key. `psamp check --config FILE` tries the file.
export: udp://127.0.0.1:4739
interfaces: ['eth*', 'en*']
exclude: ['*.*']  # VLAN devices, whose packets their parent sees too
select: random 1/1000
