"""Synthetic keys of each key type, with odd spellings and malformed keys."""

import random
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from oracle import KeyType, domain_lookups, ip_lookups, url_lookups
from suite import word


@dataclass(frozen=True)
class Sample:
    name: str
    key_type: KeyType
    # These two draw keys that a model can tell apart.
    draw_key: Callable[[random.Random], bytes]
    draw_non_key: Callable[[random.Random], bytes]
    # Returns a query that an entry covers.
    draw_child: Callable[[random.Random, bytes], bytes]
    entries: list[bytes]
    queries: list[bytes]
    added: list[bytes]
    removed: list[bytes]
    allowed: list[bytes]


def keys(text: str) -> list[bytes]:
    return text.encode().split()


def encoded(spellings: Mapping[str, str]) -> dict[bytes, bytes]:
    return {odd.encode(errors="surrogateescape"): simple.encode()
            for odd, simple in spellings.items()}


def draw_host(rng: random.Random, letters: str, depth: int) -> bytes:
    labels = [word(rng, rng.randint(3, 5), letters) for _ in range(rng.randint(1, depth))]
    return b".".join([*labels, b"test"])


def draw_non_key_host(rng: random.Random) -> bytes:
    """Half of these share a few parents, which a build then stores as known non-keys."""
    if rng.random() < 0.5:
        return b"%s.site%d.test" % (word(rng, 2), rng.randrange(40))
    return draw_host(rng, "abcdefghilmnoprstu01", 3)


def draw_listed_host(rng: random.Random) -> bytes:
    return draw_host(rng, "jkqvwxyz0123456789ae", 2)


def draw_path(rng: random.Random) -> bytes:
    folders = b"".join(word(rng, 1) + b"/" for _ in range(rng.choice([0, 0, 1, 2, 4])))
    return b"/" + folders + rng.choice([b"", b"", b"f", b"f?q"])


def draw_network(rng: random.Random, prefix: int, lengths: tuple[int, ...]) -> bytes:
    length = rng.choice(lengths)
    address = (prefix << 24 | rng.getrandbits(24)) >> (32 - length) << (32 - length)
    return b"%d.%d.%d.%d/%d" % (*address.to_bytes(4, "big"), length)


def draw_listed_network(rng: random.Random) -> bytes:
    if rng.random() < 0.15:
        return b"2001:db8:%x::/48" % rng.randrange(0x1000, 0x8000)
    return draw_network(rng, 10, (23, 24, 24, 29, 32, 32))


def draw_unlisted_address(rng: random.Random) -> bytes:
    if rng.random() < 0.15:
        return b"2001:db8:%x::1" % rng.randrange(0x8000, 0x10000)
    if rng.random() < 0.5:
        return b"198.18.%d.%d" % (rng.randrange(40), rng.randrange(256))
    return draw_network(rng, rng.choice([10, 240, 241, 242]), (32,)).removesuffix(b"/32")


DOMAIN = Sample(
    name="domain",
    key_type=KeyType(domain_lookups, encoded({
        "BAD.Example.": "bad.example", " \tbad.example\r\n": "bad.example",
        "*.bad.example": "bad.example", "+.bad.example": "bad.example",
        ".www..bad.example": "www.bad.example", "_x.-y.bad.example": "_x.-y.bad.example",
        "\uff42\uff41\uff44\u3002example": "bad.example", "b\u00adad.example": "bad.example",
        "B\u00fccher.example": "xn--bcher-kva.example",
        "www.bu\u0308cher.example": "www.xn--bcher-kva.example",
        "fa\u00df.example": "xn--fa-hia.example",
        "\u1112\u1161\u11ab.example": "xn--6q8b.example", "Good.Example.": "good.example",
        "OK.bad.example.": "ok.bad.example", "Caf\u00e9.bad.example": "xn--caf-dma.bad.example",
        "bad.example:443": "bad.example", "https://u:p@www.B%61d.example:8/x": "www.bad.example",
        "user@bad.example": "bad.example", "bad.example/x.html": "bad.example",
        "https://bad.example@good.example/bad.example": "good.example",
    }), encoded({
        "": "", " . ": "", "a b.bad.example": "a b.bad.example", "bad.example:https": "",
        "http://[::1]/": "", "a.b/c.bad.example": "a.b/c.bad.example",
        "[a.bad.example:1": "[a.bad.example:1",
        "http://a b.bad.example/": "a%20b.bad.example", "\udcff.bad.example": "?.bad.example",
        "\u200e\u202e.bad.example": "?.bad.example", "a b.ok.bad.example": "a b.ok.bad.example",
        "a." * 130 + "bad.example": "a.bad.example", "a b.good.example": "a b.good.example",
    })),
    draw_key=draw_listed_host,
    draw_non_key=draw_non_key_host,
    draw_child=lambda rng, entry: word(rng, 2) + b"." + entry,
    entries=keys("BAD.Example. B\u00fccher.example xn--fa-hia.example xn--6q8b.example invalid "
                 "gone.example in.gone.example gone.bad.example listed.allowed.example"),
    queries=keys("example notbad.example fass.example x.invalid x.gone.example x.in.gone.example "
                 "x.listed.allowed.example x.a.b.c.d.e.example b.c.d.e.example "
                 "x.a.b.c.d.bad.example b.c.d.bad.example x.ok.bad.example "
                 "xn--caf-dma.bad.example"),
    added=keys("a.b.c.d.e.example new.allowed.example"),
    removed=keys("gone.example gone.bad.example"),
    allowed=keys("OK.bad.example. Caf\u00e9.bad.example allowed.example a.b.c.d.e.f.bad.example"),
)

URL = Sample(
    name="url",
    key_type=KeyType(url_lookups, encoded({
        "HTTPS://user:pw@BAD.example.:8080/#top": "bad.example/", "bad.example": "bad.example/",
        "//www.bad.example?q": "www.bad.example/?q", "http:\\\\bad.example\\x": "bad.example/x",
        "http://b%61d.exa\nmple/": "bad.example/",
        "ftp://dir.example/x/../a/./b//f": "dir.example/a/b/f",
        "http://dir.example/%2561/b/%2e%2E/b/f": "dir.example/a/b/f",
        "http://dir.example/a/b/..": "dir.example/a/",
        "http://B\u00fccher.example/\u00e9 x": "xn--bcher-kva.example/%C3%A9%20x",
        "http://0xc0.0.01001/x": "192.0.2.1/x", "http://3221225985": "192.0.2.1/",
        "http://[::ffff:192.0.2.1]/": "192.0.2.1/",
        "http://[2001:DB8::1]:80/x": "[2001:db8:0:0:0:0:0:1]/x",
        "http://[2001:db8::1]": "[2001:db8:0:0:0:0:0:1]/",
        "http://OK.bad.example": "ok.bad.example/",
    }), encoded({
        "": "", "http://": "", "http://[::1/": "", "word": "word/",
        "http://bad.example:port/": "bad.example/", "user@bad.example": "bad.example/",
        "http://a b.bad.example/": "a%20b.bad.example/",
        "http://good.example:port/": "good.example/",
    })),
    draw_key=lambda rng: draw_listed_host(rng) + rng.choice([b"/", b"/", b"/a/", b"/f", b"/f?q"]),
    draw_non_key=lambda rng: draw_non_key_host(rng) + draw_path(rng),
    draw_child=lambda rng, entry: b"w." + entry + (b"x/y?z" if entry.endswith(b"/") else b""),
    entries=keys("bad.example dir.example/a/b/ deep.example/1/2/3/4/ file.example/F "
                 "query.example/f?a=1 xn--bcher-kva.example/%C3%A9%20x 192.0.2.1/ "
                 "http://[2001:db8::1] a.b.c.d.e.example/ gone.example/ gone.example/in/ "
                 "bad.example/gone listed.allowed.example/f"),
    queries=keys("dir.example/a/b deep.example/1/2/3/4/f deep.example/1/2/3/4/?q file.example/f "
                 "file.example/F?q file.example/F/x query.example/f query.example/f?a=12 "
                 "x.a.b.c.d.e.example/ 1.2.3.4.5.6.bad.example/1/2/3/4/5?q gone.example/x "
                 "gone.example/in/x x.a.b.c.new.example/1/2/3/x a.b.c.new.example/1/2/ "
                 "x.ok.bad.example/f a.b.c.bad.example/1/2/f a.b.c.bad.example/1/f"),
    added=keys("a.b.c.new.example/1/2/3/ allowed.example/new"),
    removed=keys("gone.example/ bad.example/gone"),
    allowed=keys("http://OK.bad.example allowed.example/ a.b.c.bad.example/1/2/"),
)

IP = Sample(
    name="ip",
    key_type=KeyType(ip_lookups, encoded({
        "192.0.2.77/24": "192.0.2.0/24", " 192.0.2.1\n": "192.0.2.1",
        "::ffff:192.0.2.1": "192.0.2.1", "::FFFF:c000:200/120": "192.0.2.0/24",
        "[2001:DB8:0:0:0:0:0:1]": "2001:db8::1", "2001:0db8::1%eth0": "2001:db8::1",
        "2001:db8::192.0.2.1": "2001:db8::c000:201", "::ffff:192.0.2.8/126": "192.0.2.8/30",
        "192.0.2.1:80": "192.0.2.1", "[2001:db8::1%eth0]:443": "2001:db8::1",
        "http://0xc0.0.2.1/x": "192.0.2.1", "192.0.3.1:80": "192.0.3.1",
    }), encoded(dict.fromkeys([
        "", "192.0.2", "192.0.2.01", "192.0.2.256", "192.0.2.1/33", "192.0.2.1/", "192.0.2.1:x",
        "2001:db8::/129", "2001:db8::1::2", "bad.example"], ""))),
    draw_key=draw_listed_network,
    draw_non_key=draw_unlisted_address,
    draw_child=lambda rng, entry: entry.partition(b"/")[0],
    entries=keys("192.0.2.77/24 2001:db8::/64 224.0.0.0/4 fc00::/7 2001:db8:1::1 203.0.113.0/24 "
                 "203.0.113.5 192.0.2.99 198.51.100.7"),
    queries=keys("192.0.2.255 192.0.3.0 192.0.1.255 192.0.2.0/23 192.0.2.128/25 0.0.0.0/0 ::/0 "
                 "239.1.2.3 223.255.255.255 fdff::1 fe00::1 2001:db8:1::2 203.0.113.6 "
                 "172.31.255.255 172.32.0.0 192.0.2.11 192.0.2.12 ::c000:201 2001:db8::1:5"),
    added=keys("172.16.0.0/12 198.51.100.8"),
    removed=keys("203.0.113.0/24 192.0.2.99"),
    allowed=keys("::ffff:192.0.2.8/126 198.51.100.0/24 2001:db8::1:0/113"),
)

HEX = Sample(
    name="hex",
    key_type=KeyType(lambda key: [key], encoded({
        "0xDEADBEEF": "deadbeef", "0XdeadBEEF": "deadbeef", "de:ad:BE:ef": "deadbeef",
        "0xde:ad:be:ef": "deadbeef", " deadbeef\r\n": "deadbeef", "0xC0:FF:EE": "c0ffee",
    }), encoded(dict.fromkeys([
        "", "0x", "deadbee", "dead:beef", "de:ad:be:ef:", "de ad be ef", "deadbeeg"], ""))),
    draw_key=lambda rng: word(rng, 8, "0123456789abcdef0123"),
    draw_non_key=lambda rng: word(rng, 8, "456789abcdefcdefcdef"),
    draw_child=lambda rng, entry: entry,
    entries=keys("0xDEADBEEF 00 0000 c0ffee abcd"),
    queries=keys("000000 deadbeef00 dead c0ffee"),
    added=keys("0123"),
    removed=keys("abcd"),
    allowed=keys("0xC0:FF:EE"),
)

SAMPLES = (DOMAIN, URL, IP, HEX)
