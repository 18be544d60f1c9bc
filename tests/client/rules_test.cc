// Lists in the syntax of an ad blocker, a DNS server or another tool.

#include <string>

#include "tests/client/read_keys.h"

namespace plbf {
namespace {

TEST(Adblock, IsRecognizedWithoutAPlainRuleAtTheStart) {
  const std::string domains = Numbered("||a{0}.com^\n", 400);
  for (const std::string start :
       {"||x.com/ad{0}.js\n", "@@||x{0}.com^\n", "x{0}.com,y.com##.ad\n",
        "||x{0}.com^$script,image\n", "-ad{0}-banner.\n", "&ad{0}=$third-party\n"}) {
    ExpectReadings({{"a", Numbered(start, 300) + domains, NumberedKeys("a{0}.com", 400)}});
  }
  ExpectReadings(
      {{"a", Numbered("||x.com/ad{0}.js\n", 3), {}, {}, "most entries were skipped (3 of 3)"}});
}

TEST(Adblock, GivesTheDomainsThatStayBlocked) {
  ExpectReadings({
      {"a",
       "||a.com^$dnsrewrite=NOERROR;A;0.0.0.0\n||b.com^$all,reason=\"ads, "
       "script\"\n||c.com^$doc,reason=x\\,y\n"
       "||d.com^$dnsrewrite=x,client=tv\n@@||e.com^$dnsrewrite",
       {"a.com", "b.com", "c.com"}},
      {"a",
       "||a.com^$badfilter\n||a.com^\n||b.com^$all,3p\n||b.com^$3p,badfilter,all\n||c.com^\n||c."
       "com^$3p,badfilter",
       {"c.com"}},
      {"a", Numbered("||a{0}.com^\n", 50'001) + "||a50000.com^$badfilter",
       NumberedKeys("a{0}.com", 50'000)},
      {"a",
       "a.com\n||b.com^\nc.com\n||d.com^\ne.com\n||d.com^$badfilter\nf.com",
       {"a.com", "b.com", "c.com", "e.com", "f.com"}},
      {"a", "[Adblock]\na.com#div(ad)\n||b.com^", {"b.com"}},
  });
}

TEST(Exceptions, AreAllThatAnAllowlistTakesFromAFileOfRules) {
  const KeyFileOptions allowed = {.entries = Entries::kForAllowlist};
  const std::string adblock =
      "[Adblock]\n||a.com^\nplain.com\n@@||b.com^\n@@|c.com^|\n@@||d.com^$important\n"
      "@@||e.com^$script\n@@||f.com^$popup\n@@||g.com/ads\n@@|http://h.com^\n@@|i.com\n"
      "@@||j.com^\n@@||j.com^$badfilter\n||b.com^$badfilter\nk.com#@#.ad\n";
  ExpectReadings({
      {"a", adblock, {"b.com", "c.com", "d.com"}, allowed},
      {"a", "||a.com^\n@@||b.com^\nc.com", {"a.com", "b.com", "c.com"}, {.entries = Entries::kAll}},
      {"a", "||a.com^\n||b.com^", {}, allowed, "has no exception for a whole domain"},
      {"a", "address=/a.com/\nserver=/b.a.com/c.a.com/#", {"b.a.com", "c.a.com"}, allowed},
      {"a",
       "local-zone: \"a.com\" refuse\nlocal-zone: \"b.a.com.\" always_transparent\n"
       "local-zone: \"c.com\" transparent\nlocal-data: \"c.com A 0.0.0.0\"",
       {"b.a.com"},
       allowed},
      {"a",
       "$TTL 60\na.com CNAME .\nb.a.com CNAME rpz-passthru.\n32.1.2.0.192.rpz-ip CNAME "
       "rpz-passthru.",
       {"b.a.com"},
       allowed},
      {"a", "0.0.0.0 a.com\n0.0.0.0 b.com", {}, allowed, "pass --entries all"},
      {"a", "a.com\nb.com", {"a.com", "b.com"}, allowed},
  });
}

TEST(Exceptions, InAPlainListNeedTheUserToSayWhatIsAllowed) {
  const std::string list = Numbered("a{0}.com\n", 5000) + "@@||b.com^\n";
  ExpectRefusals(
      {{"a", list, {"line 5001", "--entries exceptions"}, {.entries = Entries::kForAllowlist}},
       {"a",
        Numbered("a{0}.com\n", 5000) + "0.0.0.0 b.com",
        {"line 5001", "--entries all"},
        {.entries = Entries::kForAllowlist}}});
  ExpectReadings({{"a", list, {"b.com"}, {.entries = Entries::kExceptions}}});
}

TEST(Dnsmasq, GivesTheDomainsOfItsRulesButNotItsExceptions) {
  ExpectReadings({{"a",
                   "#x\nno-resolv\nserver=192.0.2.1\naddress=/a.com/.b.com/::\nserver=/ok.a.com/"
                   "#\naddress=/c.com/# # why\n"
                   "ipset=/d.com/blocked\naddress=/#/0.0.0.0\nlocal=/zip/\ne.com",
                   {"a.com", "b.com", "c.com", "d.com", "zip", "e.com"}},
                  {"a",
                   "host-record=a.com,b.com,0.0.0.0,::\ncname=c.com,sink.lan",
                   {"a.com", "b.com", "c.com"}}});
  ExpectRefusals(
      {{"a", "local=/a.com/\nlocal=/b.com/\nlocal=/c.co", {"line 3", "not valid for dnsmasq"}}});
}

TEST(Unbound, GivesEachNameOnceButNotItsExceptions) {
  ExpectReadings(
      {{"a",
        "server:\n  verbosity: 1 local-zone: \"a.com.\" always_nxdomain # why\n  local-zone: "
        "b.com static\n"
        "  local-zone: \"ok.a.com\" transparent\n  local-data: 'c.com. 60 IN TXT \"x y\"'\n"
        "server: local-zone: \"d.com\" redirect local-data: \"d.com\u00a0A 0.0.0.0\"",
        {"a.com", "b.com", "c.com", "d.com"}}});
  ExpectRefusals({{"a", "local-zone: a.com deny\nlocal-zone: b.com deny\nlocal-zo", {"line 3"}}});
}

TEST(PolicyZone, GivesItsNamesWithoutTheZonesOwn) {
  ExpectReadings({
      {"a",
       "$TTL 2h\n$ORIGIN rpz.example.\n@ IN SOA ns. root. ( ; serial (date)\n 1 2h\n 3 4 5 )\n NS "
       "ns.\n;x\n"
       "a.com CNAME .\n*.a.com 60 IN CNAME *.\nb.com.RPZ.example. A 0.0.0.0\n  TXT \"ads "
       "(old\"\nok.com CNAME rpz-passthru.\n"
       "32.1.2.0.192.rpz-ip CNAME .\n$ORIGIN org.rpz.example.\nc cname rpz-drop. ; why",
       {"a.com", "*.a.com", "b.com", "c.org"}},
      {"a",
       "a.com CNAME .\n# 1) ads (mostly\nb.com CNAME . # see (it\nc.com CNAME .",
       {"a.com", "b.com", "c.com"}},
      {"a", "a.com. CNAME .\nzip CNAME .", {"a.com", "zip"}},
      {"a", "$TTL 300\n@ SOA ns. root. 1 2 3 4 5\n  NS ns.\n", {}},
  });
  ExpectRefusals(
      {{"a", "a.com CNAME .\nb.com CNAME .\n$INCLUDE more", {"line 3", "not a record"}},
       {"a", "$TTL 1\n@ SOA a. b. ( 1 2 3 4 5\na.com CNAME .", {"line 2", "never closed"}}});
}

TEST(Checksums, GiveTheirDigests) {
  const std::string one(40, 'a');
  const std::string other(64, '7');
  ExpectReadings({
      {"a",
       one + "  setup.exe\n" + other + " *My file, 2.pdf\n\\" + one + "  a\\nb",
       {one, other, one}},
      {"a", one + "  -", {one}},
      {"a",
       "-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA256\n\n" + one +
           "  a.iso\n-----BEGIN PGP SIGNATURE-----\n\niQIz\n-----END PGP SIGNATURE-----\n",
       {one}},
      {"a", "SHA1 (a.txt) = " + one + "\nSHA2-256(b c)= " + other, {one, other}},
      {"a",
       one + "  0.5\n" + other + "  1",
       {one + "@0.5", other + "@1"},
       {.columns = {.score = "2"}}},
  });
}

}  // namespace
}  // namespace plbf
