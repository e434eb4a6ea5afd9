"""The largest input that flowcert accepts."""

MAX_JOBS = 5_000
MAX_STAGES = 100
MAX_MACHINES = 500
MAX_VALUE = 10**9
MAX_DECIMALS = 9
# Counted in the last decimal place used. Below this, every time and weight fits a 64-bit integer
# with room for sums, and is written exactly by a JSON number.
MAX_HORIZON = 10**15
MAX_COST = 2**62
# Speeds expand to one time per job and machine.
MAX_MACHINE_TIMES = 20_000_000
# Changeovers expand to one time per table and pair of families, at each stage.
MAX_CHANGEOVERS = 4_000_000
MAX_FILE_BYTES = 100 * 2**20
MAX_NESTING = 20
MAX_LISTS = 20_000_000  # and objects, in one JSON text
