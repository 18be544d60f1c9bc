package keys

import (
	"bytes"
	"net/netip"
	"strings"
	"testing"
)

var seeds = []string{
	"*.WWW.Bad.example.", "bücher\u3002s\u0307\u0323\u1112\u1161\u11ab.example", "a\u200e.example",
	"HTTPS://user@a.b.c.d.e.f:80/%252e./b/../c//d/e/f?q=%zz#x", "http://0xC0.0.513\\a", "//[::ffff:1.2.3.4]:1",
	"192.0.2.1", "192.0.2.0/024", "[fe80::1%eth0]/64", "::ffff:192.0.2.1", "1:2:3:4:5:6:7::", "::", "0x00:FF:10",
}

func FuzzFormsObeyTheirLaws(f *testing.F) {
	for _, seed := range seeds {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, key []byte) {
		original := bytes.Clone(key)
		for _, typ := range []Type{FoldedBytes, Domain, URL, IP, Hex} {
			form, ok := typ.Canonical(nil, key)
			for _, size := range []int{16, 1024} {
				if got, gotOK := typ.Canonical(bytes.Repeat([]byte{'%'}, size), key); !bytes.Equal(got, form) || gotOK != ok {
					t.Fatalf("%v: a buffer of %d bytes gives %q, %v, and none gives %q, %v", typ, size, got, gotOK, form, ok)
				}
			}
			// A key may be the memory of a string.
			if !bytes.Equal(key, original) {
				t.Fatalf("%v changed the key", typ)
			}
			if typ.HasLevels() && len(form) > 0 {
				checkLookups(t, typ, form, ok)
			}
		}
	})
}

// checkLookups checks that each lookup is asked at its own level, and that a key looks itself up.
// Otherwise a listed key would get no.
func checkLookups(t *testing.T, typ Type, form []byte, wellFormed bool) {
	lookups := Lookups{Type: typ, Form: form}
	levels := lookups.Levels()
	for level := range levels.All {
		entry := Lookups{Type: typ, Form: lookups.At(level)}
		// The end of a longer name can look like an address, which is a whole host.
		host, _, _ := cut(entry.Form, '/')
		if _, isAddress := parseIPv4(host); typ == URL && isAddress {
			continue
		}
		if own := entry.Levels().Last(); own != level {
			t.Fatalf("%v: %q looks up %q at level %d, and not %d", typ, form, entry.Form, level, own)
		}
	}
	if last := lookups.At(levels.Last()); wellFormed && !bytes.Equal(last, form) {
		t.Fatalf("%v: the most specific lookup of %q is %q", typ, form, last)
	}
}

func FuzzAddressesAreReadAsNetipReadsThem(f *testing.F) {
	for _, seed := range seeds {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		var got, want netip.Addr
		if address, ok := parseIPv4([]byte(text)); ok {
			got = netip.AddrFrom4(address)
		} else if address, ok := parseIPv6([]byte(text)); ok {
			got = netip.AddrFrom16(address)
		}
		if !strings.Contains(text, "%") {
			want, _ = netip.ParseAddr(text)
		}
		if got != want {
			t.Errorf("%q gives %v, want %v", text, got, want)
		}
	})
}
