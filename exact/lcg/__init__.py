"""The branch and bound that learns: each dead end becomes a lemma that prunes the rest.

In a long line with few jobs, many small conflicts lie far apart, and a plain tree meets each of
them again under every choice made elsewhere. This search records why a branch failed, as a set of
window limits that cannot all hold, and jumps back to the choice that mattered. It covers the
questions in which every job must be on time: makespan and maximum tardiness.
"""
