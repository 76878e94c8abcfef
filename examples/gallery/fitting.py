"""Fits a Gaussian by descent to data of which a fifth is outliers, beside full transport."""

import sys

import matplotlib.pyplot as plt
import torch

from otprofile.torch import partial_cost_sample

torch.manual_seed(0)
centre, shape = torch.tensor([2.0, 1.0]), torch.tensor([[1.0, 0.6], [0.0, 0.4]])
data = torch.cat(
    [centre + torch.randn(240, 2) @ shape, torch.tensor([9.0, -5.0]) + torch.randn(60, 2)]
)

figure, axes = plt.subplots(1, 2, figsize=(8, 3.2), layout="constrained")
errors = {}
for ax, (name, mass) in zip(
    axes, {"at the knee": "knee", "full transport": None}.items(), strict=True
):
    mean, factor = torch.zeros(2, requires_grad=True), torch.eye(2, requires_grad=True)
    optimiser = torch.optim.Adam([mean, factor], lr=0.05)
    for _ in range(200):
        optimiser.zero_grad()
        model = mean + torch.randn(300, 2) @ factor
        partial_cost_sample(model, data, mass=mass).backward()
        optimiser.step()
    errors[name] = torch.dist(mean, centre).item()
    ax.plot(*data.T, ".", *model.detach().T, ".", markersize=3)
    ax.set(title=f"{name}: error of the mean {errors[name]:.2f}", xticks=[], yticks=[])
    print(ax.get_title())
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "fitting.png", dpi=80)
