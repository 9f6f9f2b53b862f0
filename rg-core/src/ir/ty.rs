//! Types. References and padding are transparent, so they do not appear.

use num_bigint::BigInt;

use super::MachineId;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Ty {
    pub head: Head,
    pub args: Vec<Ty>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Head {
    #[default]
    Tuple,
    Bool,
    Int(IntTy),
    /// The unbounded `Int` of ghost code.
    Math,
    Tid,
    /// A type parameter of the object or of a method.
    Opaque(usize),
    Adt(AdtId),
    Ref,
    /// A location that steps change: what it holds, then a [`Head::Payload`] if it is not atomic.
    Atomic,
    Payload(CellKind),
    /// The field by which a handle reaches the object.
    Link,
    /// A mutable borrow of a cell, which verified code can only pass on.
    Exclusive,
    /// Element and length.
    Array,
    /// A boxed slice, or a vector that never grows.
    Slice,
    Seq,
    Set,
    Map,
    Part(MachineId),
    /// The argument of `thread::scope`'s closure.
    Scope,
    /// A thread that was spawned at this place, with the type of its result.
    JoinHandle(usize),
    /// A memory ordering.
    Ordering,
    Backoff,
    /// What a failed `try_from` gives. Versions of Rust differ in which of these are equal.
    TryFromIntError,
    /// A number used as a generic argument.
    Const(i128),
    ConstParam(usize),
    /// A parameter in the declaration of an [`Adt`].
    Generic(usize),
    /// Stands for a type that is still being inferred; none leaves the front end.
    Var(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CellKind {
    Cell,
    /// Holds an `Option`.
    Slot,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct IntTy {
    pub signed: bool,
    pub bits: u32,
    pub pointer_sized: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AdtId(pub usize);

/// A struct or an enum.
#[derive(Clone, Debug, Default)]
pub struct Adt {
    pub name: String,
    pub is_enum: bool,
    /// Its last field is then the ghost `me`.
    pub is_handle: bool,
    pub variants: Vec<Variant>,
}

#[derive(Clone, Debug, Default)]
pub struct Variant {
    pub name: String,
    pub fields: Vec<Field>,
}

#[derive(Clone, Debug)]
pub struct Field {
    /// A number for a positional field.
    pub name: String,
    pub ty: Ty,
    pub ghost: bool,
}

impl AdtId {
    /// `None`, then `Some`.
    pub const OPTION: AdtId = AdtId(0);
    /// `Ok`, then `Err`.
    pub const RESULT: AdtId = AdtId(1);
    /// `Less`, `Equal`, `Greater`.
    pub const COMPARISON: AdtId = AdtId(2);
    /// The value as it was last unlocked, and the thread that holds it.
    pub const MUTEX: AdtId = AdtId(3);
    /// Every value with which it is ever resolved, and how many it has been so far.
    pub const PROPHECY: AdtId = AdtId(4);
}

impl IntTy {
    pub const I32: IntTy = IntTy { signed: true, bits: 32, pointer_sized: false };
    pub const U32: IntTy = IntTy { signed: false, bits: 32, pointer_sized: false };
    pub const U64: IntTy = IntTy { signed: false, bits: 64, pointer_sized: false };

    pub fn from_name(name: &str, pointer_bits: u32) -> Option<IntTy> {
        let signed = name.starts_with('i');
        let width = name.strip_prefix(['i', 'u'])?;
        let bits = match width {
            "size" => pointer_bits,
            "8" | "16" | "32" | "64" | "128" => width.parse().ok()?,
            _ => return None,
        };
        Some(IntTy { signed, bits, pointer_sized: width == "size" })
    }

    pub fn name(self) -> String {
        let sign = if self.signed { 'i' } else { 'u' };
        if self.pointer_sized { format!("{sign}size") } else { format!("{sign}{}", self.bits) }
    }

    pub fn modulus(self) -> BigInt {
        BigInt::from(1) << self.bits
    }

    pub fn min(self) -> BigInt {
        if self.signed { -(self.modulus() >> 1u32) } else { BigInt::ZERO }
    }

    pub fn max(self) -> BigInt {
        self.min() + self.modulus() - 1
    }

    /// The value that an `as` cast to this type gives.
    pub fn wrap(self, value: &BigInt) -> BigInt {
        ((value - self.min()) & (self.modulus() - 1)) + self.min()
    }
}

impl From<Head> for Ty {
    fn from(head: Head) -> Ty {
        Ty { head, args: Vec::new() }
    }
}

impl Ty {
    pub const UNIT: Ty = Ty { head: Head::Tuple, args: Vec::new() };
    pub const BOOL: Ty = Ty { head: Head::Bool, args: Vec::new() };
    pub const MATH: Ty = Ty { head: Head::Math, args: Vec::new() };
    pub const TID: Ty = Ty { head: Head::Tid, args: Vec::new() };

    pub fn new(head: Head, args: impl Into<Vec<Ty>>) -> Ty {
        Ty { head, args: args.into() }
    }

    pub fn int(int: IntTy) -> Ty {
        Head::Int(int).into()
    }

    pub fn option(inner: Ty) -> Ty {
        Ty::new(Head::Adt(AdtId::OPTION), [inner])
    }

    pub fn result(ok: Ty, err: Ty) -> Ty {
        Ty::new(Head::Adt(AdtId::RESULT), [ok, err])
    }

    pub fn as_int(&self) -> Option<IntTy> {
        match self.head {
            Head::Int(int) => Some(int),
            _ => None,
        }
    }

    pub fn cell_kind(&self) -> Option<CellKind> {
        match (self.head, self.args.get(1).map(|marker| marker.head)) {
            (Head::Atomic, Some(Head::Payload(kind))) => Some(kind),
            _ => None,
        }
    }

    pub fn is_collection(&self) -> bool {
        matches!(self.head, Head::Array | Head::Slice | Head::Seq | Head::Set | Head::Map)
    }

    /// The type for ghost state, where a `Vec` is a sequence of any length.
    pub fn unbounded(self) -> Ty {
        let head = match self.head {
            Head::Slice => Head::Seq,
            Head::Tuple
            | Head::Array
            | Head::Seq
            | Head::Map
            | Head::Adt(AdtId::OPTION | AdtId::RESULT) => self.head,
            _ => return self,
        };
        Ty { head, args: self.args.into_iter().map(Ty::unbounded).collect() }
    }

    /// Replaces each [`Head::Generic`] by its argument.
    pub fn instantiate(&self, generics: &[Ty]) -> Ty {
        match self.head {
            Head::Generic(index) => generics[index].clone(),
            head => Ty { head, args: self.args.iter().map(|a| a.instantiate(generics)).collect() },
        }
    }

    /// The field types of each variant. A type that is neither tuple, struct nor enum has none.
    pub fn variants(&self, adts: &[Adt]) -> Vec<Vec<Ty>> {
        let fields = |variant: &Variant| -> Vec<Ty> {
            variant.fields.iter().map(|field| field.ty.instantiate(&self.args)).collect()
        };
        match self.head {
            Head::Tuple => vec![self.args.clone()],
            Head::Adt(id) => adts[id.0].variants.iter().map(fields).collect(),
            _ => Vec::new(),
        }
    }

    /// Whether a value of this type holds, without following pointers, a type that `wanted` picks.
    pub fn holds(&self, adts: &[Adt], wanted: &dyn Fn(&Ty) -> bool) -> bool {
        wanted(self)
            || match self.head {
                Head::Ref => false,
                Head::Adt(_) => self.variants(adts).iter().flatten().any(|f| f.holds(adts, wanted)),
                _ => self.args.iter().any(|arg| arg.holds(adts, wanted)),
            }
    }
}
