# Worker processes on this machine.
backend: local
