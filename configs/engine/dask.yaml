# A Dask cluster, with the extra `cluster` installed. Without an address, one is started on this machine's loopback.
backend: dask
address: null
# Seconds to wait for the scheduler to answer.
timeout: 30
