"""XML for the readers of orbits and stations, with tags freed of their namespaces."""

import re
from xml.etree import ElementTree

from .errors import InputError


def parse_xml(text: str) -> ElementTree.Element:
    # None of the formats needs a DOCTYPE, and its entities can expand without limit.
    if "<!DOCTYPE" in re.sub(r"(?s)<!\[CDATA\[.*?(\]\]>|\Z)", "", text).upper():
        raise InputError("has a DOCTYPE; is it a web page that was saved in place of the data?")
    try:
        # The text is decoded already, so the encoding that it declares no longer holds.
        root = ElementTree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"is not XML: {error}") from None
    for node in root.iter():
        node.tag = node.tag.rpartition("}")[2]
    return root
