"""Two cities with a demand for three weeks, and two sites for each."""

SITES = """name,lat,lon,store,cost,demand_keys_per_day
Paris,48.86,2.35,Paris,3,200
Madrid,40.42,-3.70,Madrid,2,100
Chartres,48.45,1.49,Paris,1,
Toledo,39.86,-4.03,Madrid,1,
"""


def cities(folder, more="", objective="draw", sites=SITES):
    (folder / "sites.csv").write_text(sites)
    demand = "[demand]\nstart = 2022-01-17\nkey_life_days = 14\n" * (objective != "index")
    (folder / "cities.toml").write_text(
        f'objective = "{objective}"\n[horizon]\nstart = 2022-01-10\nend = 2022-01-31\n'
        f'{demand}[network]\nfile = "sites.csv"\n{more}\n'
    )
    return folder / "cities.toml"
