"""Checking a certificate. Nothing here may import numba or a solver."""

from flowcert.api.arguments import Shop, instance_of, path_of
from flowcert.proofs.verifier import Verdict, verify_certificate
from flowcert.shop.storage import PathLike


def verify(certificate: PathLike, *, instance: Shop | None = None) -> Verdict:
    """What a certificate establishes, checked in exact arithmetic with no solver.

    With `instance`, it must also be about that shop. A certificate that does not hold gives
    `valid=False`; a malformed one raises `InputError`.
    """
    shop = None if instance is None else instance_of(instance)
    return verify_certificate(path_of(certificate), shop)
