"""What every engine runs on: the shared search state, threads, child processes and the JIT."""
