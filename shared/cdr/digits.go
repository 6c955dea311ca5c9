package cdr

import "encoding/binary"

// appendHex4 appends the lower-case hex of four bytes. Half of a row's text is hex, so all
// eight digits are worked out at once, in the bytes of one word.
func appendHex4(b, four []byte) []byte {
	// Spread the eight half-bytes out, one to a byte.
	x := uint64(binary.BigEndian.Uint32(four))
	x = (x | x<<16) & 0x0000ffff0000ffff
	x = (x | x<<8) & 0x00ff00ff00ff00ff
	x = (x | x<<4) & 0x0f0f0f0f0f0f0f0f
	const ones = 0x0101010101010101
	// Adding 6 carries into a byte's upper half if its digit is 10 or more, and so is a letter.
	letters := (x + 6*ones) >> 4 & ones
	return binary.BigEndian.AppendUint64(b, x+'0'*ones+letters*('a'-'9'-1))
}

// appendTwoDigits appends the byte before, and then n, which is from 0 to 99.
func appendTwoDigits(b []byte, before byte, n int) []byte {
	return append(b, before, '0'+byte(n/10), '0'+byte(n%10))
}

// appendDigits appends the last width decimal digits of n, which is not negative.
func appendDigits(b []byte, n, width int) []byte {
	b = append(b, "000000"[:width]...)
	for i := len(b) - 1; i >= len(b)-width; i-- {
		b[i] += byte(n % 10)
		n /= 10
	}
	return b
}
