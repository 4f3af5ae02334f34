"""Under autocast, weights are cast together. Left to itself, it launches once for each."""

from collections.abc import Sequence

import torch
from torch import Tensor


def autocast_type(like: Tensor) -> torch.dtype | None:
    kind = like.device.type
    return torch.get_autocast_dtype(kind) if torch.is_autocast_enabled(kind) else None


def cast_together(weights: Sequence[Tensor], dtype: torch.dtype | None) -> list[Tensor]:
    """They come to lie end to end, each stored in the order that it was."""
    if dtype is None:
        return list(weights)
    orders = [weight.dim_order() for weight in weights]
    stored = [weight.permute(order) for weight, order in zip(weights, orders, strict=True)]
    joined = torch.cat([weight.flatten() for weight in stored]).to(dtype)
    parts = joined.split_with_sizes([weight.numel() for weight in stored])
    return [
        part.view(weight.shape).movedim(tuple(range(weight.ndim)), order)
        for part, weight, order in zip(parts, stored, orders, strict=True)
    ]
