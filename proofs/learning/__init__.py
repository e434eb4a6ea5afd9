"""The `nogoods` step: a whole refutation by clause learning, replayed on flat lists of bounds.

It starts from the decision problem alone and owes nothing to the case that it closes, so its
symmetry rules need not agree with those of other steps. docs/learning.md defines it.
"""
