package config

import "strings"

// checkUnique refuses a value that would name two operators.
func (c *Config) checkUnique(d *document) {
	type value struct{ kind, text string }
	holders := map[value]string{} // the path of the setting that has each
	claim := func(kind, text, path string) {
		// Going through upper case also joins letters that have two lower-case forms.
		v := value{kind, strings.ToLower(strings.ToUpper(text))}
		other, taken := holders[v]
		if !taken {
			holders[v] = path
			return
		}
		// Blame the later line. A default has none.
		if d.lines[other] > d.lines[path] {
			path, other = other, path
		}
		d.refuseAt(d.lines[path], path, "the %s %s is also in %s; change one of them", kind, text, other)
	}
	claim("TADIG code", string(c.Sender), "sender")
	for _, o := range c.Operators {
		claim("name", string(o.ID), o.path())
		claim("TADIG code", string(o.TADIG), o.path()+".tadig")
		claim("recording entity", string(o.RecordingEntity), o.path()+".recordingEntity")
		for _, alias := range o.Aliases {
			claim("name", alias, o.path()+".aliases")
		}
		for _, network := range o.Networks {
			claim("network", network, o.path()+".networks")
		}
		for _, prefix := range o.Prefixes {
			claim("prefix", prefix, o.path()+".prefixes")
		}
	}
}

// checkLive keeps placeholders out of commercial files.
func (c *Config) checkLive(d *document) {
	var unset []string
	check := func(value, placeholder, path string) {
		if strings.HasPrefix(value, placeholder) {
			unset = append(unset, path)
		}
	}
	check(string(c.Sender), placeholderTADIG, "sender")
	check(string(c.ServiceCenter), placeholderNumber, "serviceCenter")
	for _, o := range c.Operators {
		check(string(o.TADIG), placeholderTADIG, o.path()+".tadig")
		check(string(o.RecordingEntity), placeholderEntity, o.path()+".recordingEntity")
	}
	if c.Live && len(unset) > 0 {
		d.refuseAt(d.lines["live"], "live", "live files cannot carry placeholders; first set %s", strings.Join(unset, ", "))
	}
}

func (o *Operator) path() string { return "operators." + string(o.ID) }
