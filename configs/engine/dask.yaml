# A Dask cluster, with the extra `cluster` installed. Without an address, one is started on this machine's loopback.
backend: dask
address: null
# Seconds to wait for the scheduler to answer.
timeout: 30
# Whether every worker sees the results folder at the same path. They then write their own files.
shared_disk: false
