"""A penny crack in shear, in a disordered material: its fronts, and the sizes of its avalanches."""

import matplotlib.pyplot as plt
import numpy as np
import varifront

result = varifront.run(mode="shear", nu=0.2, sigma=0.5, a_max=20, events=True)
events = result.events
print(result)
print(f"{len(events['area'])} avalanches swept {events['area'].sum() / result.area[-1]:.0%} of the crack")

# The figure is matplotlib's: mark where each avalanche started, and put their law in place of the curve.
figure = result.plot()
fronts, law = figure.axes
z = events["radius"] * np.cos(events["angle"])
x = events["radius"] * np.sin(events["angle"])
fronts.scatter(z, x, s=4 * events["area"], color="tab:red", alpha=0.6, linewidths=0, zorder=3)

areas = np.sort(events["area"])[::-1]
law.clear()
law.loglog(areas, np.arange(1, len(areas) + 1), color="tab:red")
law.set(xlabel="area swept / d²", ylabel="avalanches at least this large")
figure.savefig("penny_avalanches.png", dpi=150)
plt.close(figure)
