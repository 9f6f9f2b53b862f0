//! Compares the meaning of terms with Rust's own operators, on seeded random values.

use fastrand::Rng;
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use super::{BitOp, Kind, Logic, Operator, SymbolRole, Term, Terms, Value, Vocabulary};
use crate::ir::{Head, IntTy, Quantifier, Ty};

/// A value for each constant and variable. Truth is 1.
type Assignment = FxHashMap<Term, BigInt>;

/// What SMT-LIB makes of the term, with each operator as the real one. A bound variable is a small index.
fn meaning(terms: &Terms, term: Term, known: &mut Assignment) -> BigInt {
    if let Some(value) = known.get(&term) {
        return value.clone();
    }
    let (node, zero) = (terms.node(term), BigInt::ZERO);
    if node.kind == Kind::Quantify(Quantifier::Forall) {
        let mut at = |index: i32| {
            let mut inner = known.clone();
            inner.insert(node.args[0], index.into());
            meaning(terms, node.args[1], &mut inner) != zero
        };
        return (-1..5).all(&mut at).into();
    }
    let args: Vec<_> = node.args.iter().map(|arg| meaning(terms, *arg, known)).collect();
    let modulo = |a: &BigInt, b: &BigInt| (a % b + BigInt::from(b.magnitude().clone())) % b;
    let value = match (&node.kind, &args[..]) {
        (Kind::Bool(truth), _) => (*truth).into(),
        (Kind::Int(value), _) => value.clone(),
        (Kind::Trigger, _) => 1.into(),
        (Kind::Not, [a]) => (*a == zero).into(),
        (Kind::And, _) => (!args.contains(&zero)).into(),
        (Kind::Or, _) => args.iter().any(|arg| *arg != zero).into(),
        (Kind::Ite, [condition, a, b]) => if *condition != zero { a } else { b }.clone(),
        (Kind::Eq, [a, b]) => (a == b).into(),
        (Kind::Le, [a, b]) => (a <= b).into(),
        (Kind::Add, [a, b]) => a + b,
        (Kind::Sub, [a, b]) => a - b,
        (Kind::Mul, [a, b]) => a * b,
        (Kind::Div, [a, b]) => (a - modulo(a, b)) / b,
        (Kind::Mod, [a, b]) => modulo(a, b),
        (Kind::Apply(symbol), _) => match (terms.symbol(*symbol).role, &args[..]) {
            // No law may depend on a remainder by zero.
            (SymbolRole::Operator(Operator::Remainder), [_, b]) if *b == zero => (-77).into(),
            (SymbolRole::Operator(Operator::Remainder), [a, b]) => a % b,
            (SymbolRole::Operator(Operator::PowerOfTwo), [a]) => {
                u128::try_from(a).is_ok_and(u128::is_power_of_two).into()
            }
            (SymbolRole::Operator(Operator::And(width)), [a, b]) => {
                a & b & ((BigInt::from(1) << width) - 1)
            }
            // Any other symbol is the same in every value that mentions it.
            _ => symbol.0.into(),
        },
        other => panic!("{other:?} has no value"),
    };
    known.insert(term, value.clone());
    value
}

/// Mostly near zero, a power of two, or the ends of a range.
fn edgy(rng: &mut Rng) -> i128 {
    match rng.u8(0..4) {
        0 => rng.i128(-9..9),
        1 => (1i128 << rng.u32(0..128)).wrapping_add(rng.i128(-2..3)),
        2 => (1i128 << rng.choice([3, 7, 8, 15, 16, 31, 63]).unwrap()) + rng.i128(-2..2),
        _ => rng.i128(..),
    }
}

/// The number as a literal, or as a constant of which only the type's range is known.
fn operand(terms: &Terms, value: BigInt, ty: IntTy, rng: &mut Rng, known: &mut Assignment) -> Term {
    if rng.u8(0..3) == 0 {
        return terms.int(value);
    }
    let term = terms.fresh_between("operand", &[], ty.min(), ty.max());
    known.insert(term, value);
    term
}

/// Chains operators, since each is simplified by what is known of its operands.
macro_rules! operators_agree {
    ($($int:ident)*) => {$(
        #[test]
        fn $int() {
            let (ty, rng) = (IntTy::from_name(stringify!($int), 64).unwrap(), &mut Rng::with_seed(1));
            for _ in 0..400 {
                let (terms, known) = (&Terms::new(), &mut Assignment::default());
                let mut a = edgy(rng) as $int;
                let mut x = operand(terms, a.into(), ty, rng, known);
                for _ in 0..3 {
                    let (operator, amount) = (rng.u8(0..11), rng.u32(0..$int::BITS));
                    let b = if operator < 9 { edgy(rng) as $int } else { amount as $int };
                    let y = operand(terms, b.into(), ty, rng, known);
                    let (exact, checked, wrapped) = match operator {
                        0 => (terms.add(x, y), a.checked_add(b), a.wrapping_add(b)),
                        1 => (terms.sub(x, y), a.checked_sub(b), a.wrapping_sub(b)),
                        2 => (terms.mul(x, y), a.checked_mul(b), a.wrapping_mul(b)),
                        3 if b != 0 => (terms.div(x, y), a.checked_div(b), a.wrapping_div(b)),
                        4 if b != 0 => (terms.rem(x, y), Some(a.wrapping_rem(b)), a.wrapping_rem(b)),
                        3..=5 => (terms.bits(BitOp::And, x, y, ty), Some(a & b), a & b),
                        6 => (terms.bits(BitOp::Or, x, y, ty), Some(a | b), a | b),
                        7 => (terms.bits(BitOp::Xor, x, y, ty), Some(a ^ b), a ^ b),
                        8 => (terms.wrap(terms.wrap(x, IntTy::from_name("i8", 64).unwrap()), ty), Some(a as i8 as $int), a as i8 as $int),
                        9 => (terms.wrap(terms.shift_left(x, y), ty), Some(a << amount), a << amount),
                        _ => (terms.shift_right(x, y), Some(a >> amount), a >> amount),
                    };
                    let case = format!("operator {operator} on {a} and {b}");
                    assert_eq!(meaning(terms, terms.le(x, y), known), (a <= b).into(), "{case}");
                    assert_eq!(meaning(terms, terms.fits(exact, ty), known), checked.is_some().into(), "{case}");
                    (a, x) = (wrapped, terms.wrap(exact, ty));
                    assert_eq!(meaning(terms, x, known), a.into(), "{case}");
                }
            }
        }
    )*};
}

#[allow(clippy::unnecessary_cast)]
mod operators_agree_with_rust {
    use super::*;
    operators_agree!(u8 i8 u16 i32 u64 i64 u128 i128);
}

#[test]
fn every_law_is_true_of_its_operator() {
    let mut terms = Terms::new();
    terms.widths = vec![8, 16];
    let any = terms.fresh("any", &[], super::Sort::Int);
    for operator in [Operator::Remainder, Operator::And(8), Operator::And(16)] {
        terms.operator(operator, &[any, any]);
    }
    let symbols: Vec<_> = terms.operators.borrow().values().copied().collect();
    let laws: Vec<_> = symbols.iter().flat_map(|id| terms.symbol(*id).axioms.clone()).collect();
    assert_eq!(laws.len(), 5);
    let rng = &mut Rng::with_seed(2);
    for law in laws.iter().cycle().take(20_000) {
        let node = terms.node(*law);
        let (body, variables) = node.args.split_last().unwrap();
        let mut near = |_| rng.choice([0, 0, 4, 16, 128, 256, 65536]).unwrap() + rng.i32(-9..9);
        let mut known: Assignment = variables.iter().map(|at| (*at, near(at).into())).collect();
        let shown = format!("{law:?} on {known:?}");
        assert_eq!(meaning(&terms, *body, &mut known), 1.into(), "{shown}");
    }
}

type Sample = (Option<i8>, Result<bool, (u8, Option<bool>)>);

fn sample_ty() -> Ty {
    let int = |name| Ty::int(IntTy::from_name(name, 64).unwrap());
    let error = Ty::new(Head::Tuple, [int("u8"), Ty::option(Ty::BOOL)]);
    Ty::new(Head::Tuple, [Ty::option(int("i8")), Ty::result(Ty::BOOL, error)])
}

/// Any value of the type, with the Rust value that it has once every part, in use or not, is drawn.
fn sample(logic: &Logic<'_>, rng: &mut Rng, known: &mut Assignment) -> (Value, Sample) {
    let value = logic.any("sample", &sample_ty(), &[]);
    let mut parts = Vec::new();
    value.collect_terms(&mut parts);
    known.extend(parts.into_iter().map(|part| (part, rng.u8(0..2).into())));
    let mut number = |term| u8::try_from(meaning(logic, term, known)).unwrap();
    let mut inner = |value: &Value, variant: usize| {
        let content = value.data().variants[variant].as_ref().unwrap()[0].clone();
        (number(value.data().is(logic, variant)) == 1).then_some(content)
    };
    let (some, ok, err) =
        (inner(&value.fields()[0], 1), inner(&value.fields()[1], 0), inner(&value.fields()[1], 1));
    let flag = err.as_ref().and_then(|err| inner(&err.fields()[1], 1));
    let result = match (ok, err) {
        (Some(ok), None) => Ok(number(ok.term()) == 1),
        (None, Some(err)) => {
            Err((number(err.fields()[0].term()), flag.map(|flag| number(flag.term()) == 1)))
        }
        _ => panic!("a value has one variant"),
    };
    let sample = (some.map(|some| number(some.term()) as i8), result);
    (value, sample)
}

fn with_logic(check: impl Fn(&Logic<'_>, &mut Rng, &mut Assignment)) {
    let module = syn::parse_quote!(
        mod empty {
            pub struct Empty;
            impl Empty {
                pub fn new() -> Self {
                    Self
                }
            }
        }
    );
    let program = crate::front::read_object(Default::default(), &module, &[]).program;
    let (vocabulary, rng) = (Vocabulary::of(&program), &mut Rng::with_seed(3));
    for _ in 0..500 {
        check(&Logic::new(&program, &vocabulary), rng, &mut Assignment::default());
    }
}

#[test]
fn values_compare_as_in_rust_and_are_equal_just_if_their_keys_are() {
    with_logic(|logic, rng, known| {
        let ((x, a), (y, b), ty) =
            (sample(logic, rng, known), sample(logic, rng, known), sample_ty());
        assert_eq!(meaning(logic, logic.equal(&x, &y, &ty), known), (a == b).into(), "{a:?} {b:?}");
        assert_eq!(meaning(logic, logic.less(&x, &y, &ty), known), (a < b).into(), "{a:?} {b:?}");
        let mut key = |value| {
            Vec::from_iter(logic.key(value, &ty).iter().map(|part| meaning(logic, *part, known)))
        };
        assert_eq!(key(&x) == key(&y), a == b, "{a:?} {b:?}");
    });
}

#[test]
fn a_sequence_is_its_entries_and_is_in_range_if_they_and_its_length_are() {
    with_logic(|logic, rng, known| {
        let mut draw = || {
            let (len, all) =
                (rng.usize(0..3), [(); 3].map(|()| rng.choice([0, 255, 256, -1]).unwrap()));
            let empty =
                super::Table::new(vec![logic.variable(super::Sort::Int)], logic.int(0).into());
            let at = all.iter().enumerate().fold(empty, |at, (index, entry)| {
                at.updated(logic, &[logic.int(index)], &logic.int(*entry).into())
            });
            (Value::Seq { len: logic.int(len), at }, all[..len].to_vec())
        };
        let ((x, a), (y, b)) = (draw(), draw());
        let ty = Ty::new(
            Head::Array,
            [Ty::int(IntTy::from_name("u8", 64).unwrap()), Head::Const(2).into()],
        );
        assert_eq!(meaning(logic, logic.equal(&x, &y, &ty), known), (a == b).into(), "{a:?} {b:?}");
        let fits = a.len() == 2 && a.iter().all(|entry| u8::try_from(*entry).is_ok());
        assert_eq!(meaning(logic, logic.in_range(&x, &ty), known), fits.into(), "{a:?}");
    });
}
