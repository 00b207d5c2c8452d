"""From a schedule to the telescopes: pointing, calendars and a sheet to print."""
