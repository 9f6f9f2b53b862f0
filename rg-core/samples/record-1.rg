rg-record	1
package	/shop
cfg	fast
object	latch	0123456789abcdef0123456789abcdef	true	Latch	1	3 0 30 1 /shop/src/lib.rs
part	count	Tally	Counter	7 8 7 13 /shop/src/lib.rs
trust	assume	`self.n < 9`: few calls	20 12 20 44 /shop/src/lib.rs
obligation	vacuous	proved	constructor `new` can return	new			11 15 11 18 /shop/src/lib.rs
obligation	panic	failed	this assertion holds	open			22 12 22 26 /shop/src/lib.rs
end
