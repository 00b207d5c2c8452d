"""A small scenario with stores, a demand and a limit."""

STATIONS = {
    "London": (51.5, -0.1, "South"),
    "Bristol": (51.5, -2.6, "South"),
    "Glasgow": (55.9, -4.3, "North"),
    "Belfast": (54.6, -5.9, "West"),
}


def scenario_text(objective, weather='source = "clear"'):
    """Keys are drawn for its last six days."""
    text = f'objective = "{objective}"\n[weather]\n{weather}\n'
    text += "[horizon]\nstart = 2022-01-17\nend = 2022-01-26\n"
    text += "checkpoints = [2022-01-20, 2022-01-23, 2022-01-26]\n"
    text += "[demand]\nstart = 2022-01-20\nkey_life_days = 6\n" * (objective != "index")
    for name, demand in (("South", 3000), ("North", 2500), ("West", 2000)):
        text += f'[[stores]]\nname = "{name}"\ndemand_keys_per_day = {demand}\n'
    for name, (latitude, longitude, store) in STATIONS.items():
        text += f'[[stations]]\nname = "{name}"\nstore = "{store}"\n'
        text += f"latitude_deg = {latitude}\nlongitude_deg = {longitude}\n"
    return text + '[[limits]]\nper = "pass"\nmax_transfers = 1\n'
