package tap_test

import (
	"bytes"
	"encoding/hex"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/ghasi-sms/cdr-mediation/internal/testing/expect"
	"github.com/ghasi-sms/cdr-mediation/shared/tap"
)

var notationToken = regexp.MustCompile(`(\d+)(?:([({])|='([^']*)'|=x([0-9a-f]*)|=(\d+))|[)}]|\S`)

// encode turns a notation into BER, without the product's encoder:
//
//	12( ... )  a group with a definite length     62=127     an integer
//	12{ ... }  a group with an indefinite length  71='00'    text
//	                                              152=x12125f  any bytes
func encode(t testing.TB, notation string) []byte {
	tokens := notationToken.FindAllStringSubmatch(notation, -1)
	var items func() []byte
	items = func() (out []byte) {
		for len(tokens) > 0 {
			token := tokens[0]
			if tokens = tokens[1:]; token[0] == ")" || token[0] == "}" {
				break
			}
			switch tag := expect.Must(strconv.Atoi(token[1]))(t); {
			case token[2] == "{":
				out = append(append(append(append(out, identifier(0x60, tag)...), 0x80), items()...), 0, 0)
			case token[2] == "(":
				out = append(out, definite(0x60, tag, items())...)
			case token[5] != "":
				value := big.NewInt(expect.Must(strconv.ParseInt(token[5], 10, 64))(t))
				out = append(out, definite(0x40, tag, value.FillBytes(make([]byte, value.BitLen()/8+1)))...)
			default:
				out = append(out, definite(0x40, tag, append(expect.Must(hex.DecodeString(token[4]))(t), token[3]...))...)
			}
		}
		return out
	}
	return items()
}

func identifier(form byte, tag int) []byte {
	switch {
	case tag < 31:
		return []byte{form | byte(tag)}
	case tag < 128:
		return []byte{form | 31, byte(tag)}
	}
	return []byte{form | 31, byte(128 + tag/128), byte(tag % 128)}
}

func definite(form byte, tag int, content []byte) []byte {
	length := []byte{byte(len(content))}
	if len(content) > 127 {
		length = big.NewInt(int64(len(content))).Bytes()
		length = append([]byte{byte(128 + len(length))}, length...)
	}
	return append(append(identifier(form, tag), length...), content...)
}

var indefinite = strings.NewReplacer("(", "{", ")", "}").Replace

// edit replaces pairs of old and new text, the first occurrence of each.
func edit(t *testing.T, notation string, pairs ...string) string {
	t.Helper()
	for ; len(pairs) > 0; pairs = pairs[2:] {
		if !strings.Contains(notation, pairs[0]) {
			t.Fatalf("nothing to replace: %s", pairs[0])
		}
		notation = strings.Replace(notation, pairs[0], pairs[1], 1)
	}
	return notation
}

func check(file []byte) (tap.Summary, error) { return tap.Check(bytes.NewReader(file), nil) }

func dump(file []byte) (string, error) {
	var out strings.Builder
	err := tap.Dump(&out, bytes.NewReader(file))
	return out.String(), err
}

// The samples are made up. mixedBatch has an event of every type, and every
// kind of amount.
const (
	noon   = `16='20260301120000' 231='+0430'`
	ten    = `16='20260301100000' 232=7`
	rated  = `66='E' 105=3 `
	sim    = `427(199(129=x001010123456789f))`
	place  = `138(156(184=1))`
	party  = `436(129=x001010123456789f 152=x12125f)`
	levels = `258(259=1 255=0 256=0)`

	heading = `4(196='AAAAA' 182='BBBBB' 109='00042' 227(` + noon + `) 107(` + noon + `) 201=3 189=12)
		5(211(216(212=1 217='01' 215='1000000')) 95(94(91=1 428(92=500)) 94(91=2 428(411=40)))
		  135='EUR' 80(106(105=3 159=5 104=120000)) 244=3)
		6(234(233(232=7 231='+0430') 233(232=8 231='-0100')) 188(183(184=1 186=1 400='MSC 1') 183(184=2 186=2 400='15550100')))
		8(143(141=5 142='SMS'))`
	scu = `12(191(430(286(152=x12125f)) 67=1 402='SHOP') 184=2 69(` + rated + `64(63(71='00' 62=1)))
		192(144=2 170=1 145=0 141=5) 193(88(` + ten + `) 76(16='20260301043005' 232=8) 73='C') 162(163='A:1' 163='B:2'))`
	otherEvents = `
		9(147(` + sim + ` 89(407=x1a2b) 44(` + ten + `) 223=60) ` + place + ` 429(128=x49015420323751)
		  38(39(36(426(218='11')) 70(69(` + rated + `64(63(71='01' 62=7) 63(71='00' 62=20)) 214(213(212=1 397=2)) 96(91=1 412=3)))))
		  57(55=1 105=3 214(213(212=1 397=30)) 96(91=2) 422=300))
		10(153(` + sim + ` 41(425='BANK') 44(` + ten + `) 223=0) ` + place + ` 38(39(36(426(218='21')) 70(69(66='E' 64(63(71='00' 62=0)))))))
		11(` + sim + ` ` + place + ` 206(209='2A' 208=0 69(` + rated + `64(63(71='00' 62=4000)))))
		14(114(115(` + sim + `) 116(261='internet') 44(` + ten + `) 223=9 72=4294967295) 117(118(185(184=1 184=2)))
		  121(250=5000000000 251=1 70(69(` + rated + `64(63(71='00' 62=50000))))))
		17(304(300(` + ten + `)) 324(310(309(305=1 287='X'))) 335(334='Shop') 285(
		  352(336=0 337=4 340='Refund' 341='1' 344=1 70(69(` + rated + `64(63(71='00' 62=99)) 214(213(212=1 397=9)) 96(91=1 412=8))))
		  352(336=0 337=4 340='Sale' 341='2' 70(69(` + rated + `64(63(71='00' 62=600000)))) 351(349=77))))
		297(184=1 382(383(384(` + ten + `)) 70(69(` + rated + `64(63(71='00' 62=7000000))))))
		433(439=1 ` + party + ` 435='r' 185(184=1) 447(` + ten + `) 105=3 ` + levels + ` 62=80000000 214(213(212=1 397=400)))
		434(440=1 ` + party + ` 435='r' 185(184=1) 447(` + ten + `) 223=5 450(451=x12) 448(449(` + rated + levels + ` 64(63(71='00' 62=900000000)))))`
	mixedBatch = `1(` + heading + ` 3(` + scu + otherEvents + `) 15(415=987654321 355=99 353=9 226=432 225=43 354=8 43=9))`
	scuBatch   = `1(` + heading + ` 3(` + scu + `)
		15(101(16='20260301053005' 231='+0000') 133(16='20260301100005' 231='+0430') 415=1 226=0 225=0 43=1))`

	notification = `2(196='AAAAA' 182='BBBBB' 109='00043' 181='00009' 107(` + noon + `) 227(` + noon + `) 201=3 189=11)`

	errorDetail = ` 520(521(549(545(546=1 548=1)) 519=200))`
	rap         = `534(537(196='BBBBB' 182='AAAAA' 181='00007' 526(` + noon + `) 525(` + noon + `) 201=3 189=12 544=1 543=5 110='T' 244=3)
		536(554(555='00040') 538(532='00041') 539(109='00039' 517(4(196='bad') ` + errorDetail + `))
		  540(109='00042' ` + scu + errorDetail + `)
		  540(109='00042' 12(69(64(63(71='00' 62=20))) 191(402=' ') 15()) ` + errorDetail + `))
		541(533=21 528=5))`
	ack = `535(196='AAAAA' 182='BBBBB' 181='00007' 516(` + noon + `) 515(` + noon + `))`
)

var samples = []string{mixedBatch, scuBatch, notification, rap, ack}
