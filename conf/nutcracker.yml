# twemproxy in front of three Dunlin servers; see docs/scaling.md.
#   nutcracker --conf-file nutcracker.yml --stats-addr 127.0.0.1 --output nutcracker.log --pid-file nutcracker.pid
# Without --stats-addr, its statistics port is open to every address.
dunlin:
  listen: 127.0.0.1:22121
  redis: true
  hash: murmur
  distribution: ketama
  # Keys with the same text in braces, such as {user:1}:cart and {user:1}:name, stay on one server.
  hash_tag: "{}"
  # A server that is down gives errors. Ejecting it would send its keys elsewhere, which suits only a cache.
  auto_eject_hosts: false
  timeout: 5000
  # Keys are placed by these names, so a server can move to another address and keep its keys.
  servers:
    - 127.0.0.1:7001:1 shard1
    - 127.0.0.1:7002:1 shard2
    - 127.0.0.1:7003:1 shard3
