"""Checking a certificate. Nothing here may import numba or a solver."""

from flowcert.api.arguments import Shop, instance_of, path_of, workers_of
from flowcert.proofs.verifier import Verdict, verify_certificate
from flowcert.runtime.process_pool import delegating
from flowcert.shop.storage import PathLike


def verify(
    certificate: PathLike, *, instance: Shop | None = None, workers: int | None = None
) -> Verdict:
    """What a certificate establishes, checked in exact arithmetic with no solver.

    With `instance`, it must also be about that shop. A certificate that does not hold gives
    `valid=False`; a malformed one raises `InputError`. A large proof is shared among `workers`
    processes, by default one for each core.
    """
    shop = None if instance is None else instance_of(instance)
    with delegating(processes := workers_of(workers)) as delegate:
        return verify_certificate(path_of(certificate), shop, delegate if processes > 1 else None)
