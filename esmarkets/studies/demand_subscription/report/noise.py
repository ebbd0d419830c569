"""How far figures move between equally certified answers."""

NOISE = ()
