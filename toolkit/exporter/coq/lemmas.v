(* Lemmas and tactics for the proofs. Coq has read the statements by now, so none of this is trusted. *)

(** Facts that hold all along a segment *)

Definition On (p q : R) (P : R -> Prop) := forall x, p <= x <= q -> P x.

Lemma on_cut c p q P : On p c P -> On c q P -> On p q P.
Proof. intros A B x ?. destruct (Rle_dec x c); [apply A | apply B]; lra. Qed.

Lemma on_part {p q P} : On p q P -> forall u v, p <= u -> v <= q -> On u v P.
Proof. intros A u v ? ? x ?. apply A. lra. Qed.

Lemma on_ends p q (P : R -> Prop) : P p -> P q -> (forall x, p < x < q -> P x) -> On p q P.
Proof. intros A B C x [[?| <-] [?| ->]]; auto. Qed.

Lemma on_point p q (P : R -> Prop) : q <= p -> P p -> On p q P.
Proof. intros ? A x ?. now replace x with p by lra. Qed.

(* Where h is s, what holds of s holds of h. *)
Lemma through (Q : R -> R -> Prop) {h s : R -> R} {p q} : On p q (fun x => h x = s x) ->
  forall u v, p <= u -> v <= q -> On u v (fun x => Q x (s x)) -> On u v (fun x => Q x (h x)).
Proof. intros E u v ? ? A x ?. rewrite E by lra. now apply A. Qed.

Definition Smooth (h d : R -> R) p q := On p q (fun x => is_derive h x (d x)).

Lemma derive_plus (u v : R -> R) x (d e : R) : is_derive u x d -> is_derive v x e ->
  is_derive (fun t => u t + v t) x (d + e).
Proof. apply (is_derive_plus u v). Qed.
Lemma derive_minus (u v : R -> R) x (d e : R) : is_derive u x d -> is_derive v x e ->
  is_derive (fun t => u t - v t) x (d - e).
Proof. apply (is_derive_minus u v). Qed.
Lemma derive_opposite (u : R -> R) x (d : R) : is_derive u x d -> is_derive (fun t => - u t) x (- d).
Proof. apply (is_derive_opp u). Qed.
Lemma derive_multiple c (u : R -> R) x (d : R) : is_derive u x d -> is_derive (fun t => c * u t) x (c * d).
Proof. apply is_derive_scal. Qed.
Lemma derive_equal (u : R -> R) x (d e : R) : is_derive u x d -> d = e -> is_derive u x e.
Proof. now intros ? <-. Qed.

Lemma smooth_continuous {h d p q} : Smooth h d p q -> On p q (continuity_pt h).
Proof.
intros S x H. apply continuity_pt_filterlim, (ex_derive_continuous h). exists (d x). now apply S.
Qed.

(* The mean value theorem. *)
Lemma rising {h d p q} : Smooth h d p q -> On p q (fun x => 0 <= d x) ->
  forall x y, p <= x -> x <= y -> y <= q -> h x <= h y.
Proof.
intros S D x y ? ? ?.
destruct (MVT_gen h x y d) as [c [C E]]; rewrite ?Rmin_left, ?Rmax_right in * by lra.
- intros t ?. apply S. lra.
- intros t ?. apply (smooth_continuous S). lra.
- assert (0 <= d c) by (apply D; lra). nra.
Qed.

(* Beside a root, where no enclosure shows a sign, the derivative does. *)
Lemma from_left h d p q : Smooth h d p q -> 0 <= h p -> On p q (fun x => 0 <= d x) ->
  On p q (fun x => 0 <= h x).
Proof. intros S ? D x ?. assert (h p <= h x) by (apply (rising S D); lra). lra. Qed.

Lemma from_right h d p q : Smooth h d p q -> 0 <= h q -> On p q (fun x => 0 <= - d x) ->
  On p q (fun x => 0 <= h x).
Proof.
intros S ? D x ?.
assert (T : Smooth (fun x => - h x) (fun x => - d x) p q) by (intros t ?; now apply (is_derive_opp h), S).
assert (- h x <= - h q) by (apply (rising T D); lra). lra.
Qed.

Lemma reached {h d p q} : Smooth h d p q ->
  forall u y, p <= u <= q -> h u <= y <= h q -> exists t, u <= t <= q /\ h t = y.
Proof.
intros S u y ? [[A|A] [B|B]]; try (exists u; split; lra); try (exists q; split; lra).
destruct (IVT_interv (fun t => h t - y) u q) as [t [? ?]]; try lra.
- intros t ?. apply continuity_pt_minus. apply (smooth_continuous S). lra. now apply continuity_pt_const.
- destruct (Req_dec u q); subst; lra.
- exists t. split; lra.
Qed.

(** Facts about all pairs of points in a segment *)

Definition Pairs (P : R -> R -> Prop) p q := forall x y, p <= x -> x <= y -> y <= q -> P x y.
Definition Glues (P : R -> R -> Prop) := forall x c y, x <= c -> c <= y -> P x c -> P c y -> P x y.

(* From x to y, h changes at a rate of at most L. *)
Definition Steady (h : R -> R) L x y := Rabs (h y - h x) <= L * (y - x).
(* From x to y, h changes at a rate that d allows. *)
Definition Follows (h d : R -> R) x y := forall m e,
  On x y (fun t => Rabs (d t - m) <= e) -> Rabs (h y - h x - m * (y - x)) <= e * (y - x).

Lemma steady_glues h L : Glues (Steady h L).
Proof. intros x c y _ _. unfold Steady. rewrite !Rabs_le_between. lra. Qed.

Lemma follows_glues h d : Glues (Follows h d).
Proof.
intros x c y ? ? A B m e D.
generalize (A m e (on_part D x c (Rle_refl _) H0)) (B m e (on_part D c y H (Rle_refl _))).
rewrite !Rabs_le_between. lra.
Qed.

Lemma pairs_cut c P p q : Glues P -> Pairs P p c -> Pairs P c q -> Pairs P p q.
Proof.
intros G A B x y ? ? ?.
destruct (Rle_dec y c). now apply A. destruct (Rle_dec c x). now apply B.
apply (G _ c); try lra; [apply A | apply B]; lra.
Qed.

Lemma pairs_part {P p q} : Pairs P p q -> forall u v, p <= u -> v <= q -> Pairs P u v.
Proof. intros A u v ? ? x y ? ? ?. apply A; lra. Qed.

(* Cauchy's form of the mean value theorem: k against g. *)
Lemma rates {k k' g g' p q} m e : Smooth k k' p q -> Smooth g g' p q -> p <= q ->
  On p q (fun t => Rabs (k' t - m * g' t) <= e * g' t) ->
  Rabs (k q - k p - m * (g q - g p)) <= e * (g q - g p).
Proof.
intros K G ? B.
assert (A : forall s, s = 1 \/ s = -1 -> (e + s * m) * g p + - s * k p <= (e + s * m) * g q + - s * k q).
{ intros s Hs. apply (@rising (fun t => (e + s * m) * g t + - s * k t)
    (fun t => (e + s * m) * g' t + - s * k' t) p q); try lra; intros t T.
  - apply (is_derive_plus (fun t => (e + s * m) * g t) (fun t => - s * k t)); apply is_derive_scal; auto.
  - generalize (B t T). rewrite Rabs_le_between. destruct Hs; subst; lra. }
generalize (A 1 (or_introl eq_refl)) (A (-1) (or_intror eq_refl)). rewrite Rabs_le_between. lra.
Qed.

Lemma identity_smooth p q : Smooth (fun x => x) (fun _ => 1) p q.
Proof. intros x _. now auto_derive. Qed.

Lemma steady_smooth s d L p q : Smooth s d p q -> On p q (fun x => Rabs (d x) <= L) ->
  Pairs (Steady s L) p q.
Proof.
intros S D x y X ? Y. unfold Steady. replace (s y - s x) with (s y - s x - 0 * (y - x)) by ring.
apply (rates 0 L (on_part S x y X Y) (identity_smooth x y)); trivial.
intros t ?. rewrite Rmult_0_l, Rminus_0_r, Rmult_1_r. apply D. lra.
Qed.

Lemma steady_sides s d L p q : Smooth s d p q -> On p q (fun x => 0 <= L - d x) ->
  On p q (fun x => 0 <= L + d x) -> Pairs (Steady s L) p q.
Proof. intros S A B. apply (steady_smooth s d); trivial. intros x H. apply Rabs_le. generalize (A x H) (B x H). lra. Qed.

Lemma steady_point h L p q : q <= p -> Pairs (Steady h L) p q.
Proof. intros ? x y ? ? ?. replace y with x by lra. unfold Steady. rewrite !Rminus_eq_0, Rabs_R0. lra. Qed.

Lemma steady_through {h s : R -> R} {p q} L : On p q (fun x => h x = s x) ->
  Pairs (Steady s L) p q -> Pairs (Steady h L) p q.
Proof. intros E A x y ? ? ?. unfold Steady. rewrite !E by lra. now apply A. Qed.

Lemma follows_smooth {h s d t : R -> R} {p q} : On p q (fun x => h x = s x) ->
  On p q (fun x => d x = t x) -> Smooth s t p q -> Pairs (Follows h d) p q.
Proof.
intros E F S x y X ? Y m e D. rewrite !E by lra.
apply (rates m e (on_part S x y X Y) (identity_smooth x y)); trivial.
intros u ?. rewrite !Rmult_1_r, <- F by lra. now apply D.
Qed.

(* Around a kink both branches are steady, so the root of u need not be known. *)
Lemma steady_kink (C : R -> R -> R) u d L p q : Smooth u d p q ->
  Pairs (Steady (fun x => C x (u x)) L) p q -> Pairs (Steady (fun x => C x (- u x)) L) p q ->
  Pairs (Steady (fun x => C x (Rabs (u x))) L) p q.
Proof.
intros S A B. set (h := fun x => C x (Rabs (u x))).
assert (Alike : Pairs (fun x y => 0 <= u x * u y -> Steady h L x y) p q).
{ intros x y X ? Y ?. generalize (A x y X H Y) (B x y X H Y). unfold Steady, h.
  assert (0 <= u x /\ 0 <= u y \/ u x <= 0 /\ u y <= 0) as [[? ?]|[? ?]]
    by (destruct (Rtotal_order (u x) 0) as [?|[?|?]], (Rtotal_order (u y) 0) as [?|[?|?]]; try lra; nra).
  - now rewrite (Rabs_pos_eq (u x)), (Rabs_pos_eq (u y)).
  - now rewrite (Rabs_left1 (u x)), (Rabs_left1 (u y)). }
intros x y X ? Y. destruct (Rle_dec 0 (u x * u y)). now apply Alike.
assert (T : Smooth (fun t => - u x * u t) (fun t => - u x * d t) x y)
  by (intros t ?; apply is_derive_scal, S; lra).
destruct (reached T x 0) as [c [? ?]]; try nra.
assert (Z : u c = 0) by (destruct (Rmult_integral _ _ H1); nra).
apply (steady_glues _ _ _ c); try lra; apply Alike; rewrite ?Z; lra.
Qed.

(* Near a point where the argument of a radical is 0, a function is smooth in w, where x = g w. *)
Definition Chart (g g' : R -> R) u v p q :=
  Smooth g g' u v /\ On u v (fun w => 0 <= g' w) /\ u <= v /\ g u = p /\ g v = q.

Section Chart.
Context {g g' : R -> R} {u v p q : R} (C : Chart g g' u v p q).

Lemma on_chart (Q : R -> R -> Prop) {h k : R -> R} : On u v (fun w => h (g w) = k w) ->
  forall s t y z, u <= s -> s <= t -> t <= v -> g s <= y -> z <= g t ->
  On s t (fun w => Q (g w) (k w)) -> On y z (fun x => Q x (h x)).
Proof.
intros E s t y z S ? T ? ? A x ?.
destruct (reached (on_part (proj1 C) s t S T) s x) as [w [? <-]]; try lra.
rewrite E by lra. now apply A.
Qed.

Lemma chart_within w : u <= w <= v -> p <= g w <= q.
Proof. destruct C as (S & D & ? & <- & <-). split; apply (rising S D); lra. Qed.

Lemma pairs_chart P : Pairs (fun s t => P (g s) (g t)) u v -> Pairs P p q.
Proof.
destruct C as (S & _ & ? & <- & <-). intros A x y ? ? ?.
destruct (reached S u x) as [s [? <-]]; try lra.
destruct (reached S s y) as [t [? <-]]; try lra. apply A; lra.
Qed.

Lemma steady_chart {h k : R -> R} k' L : On u v (fun w => h (g w) = k w) -> Smooth k k' u v ->
  On u v (fun w => 0 <= L * g' w - k' w) -> On u v (fun w => 0 <= L * g' w + k' w) ->
  Pairs (Steady h L) p q.
Proof.
intros E K A B. apply pairs_chart. intros s t S ? T. unfold Steady. rewrite !E by lra.
replace (k t - k s) with (k t - k s - 0 * (g t - g s)) by ring.
apply (rates 0 L (on_part K s t S T) (on_part (proj1 C) s t S T)); trivial.
intros w ?. assert (W : u <= w <= v) by lra. generalize (A w W) (B w W). rewrite Rabs_le_between. lra.
Qed.

Lemma follows_chart {h k d l : R -> R} : On u v (fun w => h (g w) = k w) ->
  On u v (fun w => d (g w) = l w) -> Smooth k (fun w => l w * g' w) u v -> Pairs (Follows h d) p q.
Proof.
intros E F K. apply pairs_chart. destruct C as (G & Up & _).
intros s t S ? T m e D. rewrite !E by lra.
apply (rates m e (on_part K s t S T) (on_part G s t S T)); trivial.
intros w ?. assert (0 <= g' w) by (apply Up; lra).
rewrite <- F, <- Rmult_minus_distr_r, Rabs_mult, (Rabs_pos_eq (g' w)) by lra.
apply Rmult_le_compat_r; trivial. apply D. split; apply (rising G Up); lra.
Qed.
End Chart.

(** Sets that lie in several segments, left to right *)

Fixpoint Inside (l : list (R * R)) x := match l with [] => False | (p, q) :: r => p <= x <= q \/ Inside r x end.
Fixpoint Each (Q : R -> R -> Prop) l := match l with [] => True | (p, q) :: r => Q p q /\ Each Q r end.
Fixpoint Gaps (Q : R -> R -> Prop) (l : list (R * R)) :=
  match l with (_, q) :: ((p, _) :: _) as r => Q q p /\ Gaps Q r | _ => True end.

Lemma on_each l (P : R -> Prop) x : Each (fun p q => On p q P) l -> Inside l x -> P x.
Proof. induction l as [|[p q] r IH]; simpl; intuition. Qed.

Lemma pairs_each P l : Glues P -> Each (fun p q => p <= q /\ Pairs P p q) l ->
  Gaps (fun q p => q <= p /\ P q p) l -> forall x y, Inside l x -> Inside l y -> x <= y -> P x y.
Proof.
intros G.
assert (First : forall r p q, Each (fun p q => p <= q /\ Pairs P p q) ((p, q) :: r) ->
  Gaps (fun q p => q <= p /\ P q p) ((p, q) :: r) ->
  forall y, Inside ((p, q) :: r) y -> p <= y /\ forall x, p <= x <= q -> x <= y -> P x y).
{ induction r as [|[u v] r IH]; intros p q [[? A] E] Gs y [Y|Y]; try easy;
    try (split; [lra | intros; apply A; lra]).
  destruct Gs as [[? ?] Gs], (IH u v E Gs y Y) as [? B], E as [[? _] _].
  split; [lra | intros]. apply (G _ q); try lra. apply A; lra.
  apply (G _ u); trivial. apply B; lra. }
induction l as [|[p q] r IH]; intros E Gs x y X Y ?. easy.
destruct X as [X|X]. now apply (First r p q).
destruct r as [|[u v] r]. easy. destruct Gs as [[? _] Gs], E as [[? A] E].
destruct Y as [Y|Y]; [|now apply IH]. destruct (First r u v E Gs x X). apply A; lra.
Qed.

Lemma lipschitz_on {D : R -> Prop} {l} (In : forall x, D x -> Inside l x) h L :
  Each (fun p q => p <= q /\ Pairs (Steady h L) p q) l ->
  Gaps (fun q p => q <= p /\ Steady h L q p) l -> Lipschitz D h L.
Proof.
intros E G x y X%In Y%In. pose proof (pairs_each _ l (steady_glues h L) E G) as A.
destruct (Rle_dec y x).
- rewrite (Rabs_pos_eq (x - y)) by lra. now apply A.
- rewrite (Rabs_minus_sym (h x)), (Rabs_minus_sym x), (Rabs_pos_eq (y - x)) by lra. apply A; trivial. lra.
Qed.

Lemma lipschitz_weaker {D h K} : Lipschitz D h K -> forall L, K <= L -> Lipschitz D h L.
Proof. intros A L ? x y X Y. generalize (A x y X Y) (Rabs_pos (x - y)). nra. Qed.

Lemma not_lipschitz x y (D : R -> Prop) h L : D x -> D y ->
  0 < Rabs (h x - h y) - L * Rabs (x - y) -> ~ Lipschitz D h L.
Proof. intros X Y ? A. generalize (A x y X Y). lra. Qed.

(* Points that are closer than every gap lie in one segment, along which d is steady. *)
Lemma derivative_on {D : R -> Prop} {l} (In : forall x, D x -> Inside l x) h d K r : 0 < K -> 0 < r ->
  Each (fun p q => p <= q /\ Pairs (Follows h d) p q /\ Pairs (Steady d K) p q) l ->
  Gaps (fun q p => q + r <= p) l -> Derivative D h d.
Proof.
intros ? ? E G.
set (P := fun x y => y - x < r -> Follows h d x y /\ Pairs (Steady d K) x y).
assert (A : forall x y, Inside l x -> Inside l y -> x <= y -> P x y).
{ apply pairs_each.
  - intros x c y ? ? A B ?. destruct A, B; try lra.
    split. now apply (follows_glues _ _ _ c). apply (pairs_cut c); trivial. apply steady_glues.
  - clear In G. induction l as [|[p q] l IH]; simpl in *; trivial. destruct E as [(? & F & S) E].
    split; auto. split; trivial. intros x y ? ? ? _. split. now apply F. intros u v ? ? ?. apply S; lra.
  - clear In E. induction l as [|[p q] [|[u v] l] IH]; trivial. destruct G. split; [|now apply IH].
    split. lra. intro. lra. }
intros x X%In e ?. exists (Rmin r (e / K)). split. apply Rmin_pos; trivial. now apply Rdiv_lt_0_compat.
intros y Y%In [R1 R2%Rlt_div_r]%Rmin_Rgt; trivial. destruct (Rle_dec x y).
- rewrite (Rabs_pos_eq (y - x)) in * by lra. destruct (A x y) as [F S]; trivial.
  apply F. intros t ?. apply (Rle_trans _ (K * (t - x))). apply S; lra. nra.
- rewrite (Rabs_left1 (y - x)) in * by lra. destruct (A y x) as [F S]; trivial; try lra.
  rewrite <- Rabs_Ropp. replace (- (h y - h x - d x * (y - x))) with (h x - h y - d x * (x - y)) by ring.
  rewrite Ropp_minus_distr. apply F. intros t ?. rewrite Rabs_minus_sym.
  apply (Rle_trans _ (K * (x - t))). apply S; lra. nra.
Qed.

(* Where a constraint is positive, or meets zero only at an end, it leaves no other point. *)
Lemma excluded g (P : R -> Prop) p q : On p q (fun x => 0 < g x) -> On p q (fun x => g x <= 0 -> P x).
Proof. intros A x H%A. lra. Qed.

Lemma only_left e g (P : R -> Prop) p q : 0 < e -> P p -> On p q (fun x => 0 <= g x - e * (x - p)) ->
  On p q (fun x => g x <= 0 -> P x).
Proof. intros ? ? A x X ?. specialize (A x X). now replace x with p by nra. Qed.

Lemma only_right e g (P : R -> Prop) p q : 0 < e -> P q -> On p q (fun x => 0 <= g x - e * (q - x)) ->
  On p q (fun x => g x <= 0 -> P x).
Proof. intros ? ? A x X ?. specialize (A x X). now replace x with q by nra. Qed.

Lemma near_span (e : R -> R) u v p q : u - e u <= p -> q <= v + e v -> On p q (Near e (u, v)).
Proof. unfold Near. intros ? ? x ?. simpl. lra. Qed.

Lemma well_inside p q u v (e : R -> R) (D : R -> Prop) : p <= u + e u -> v - e v <= q -> On p q D ->
  forall x, WellInside e (u, v) x -> D x.
Proof. unfold WellInside. simpl. intros ? ? A x ?. apply A. lra. Qed.

Lemma at_most u v : 0 <= v - u -> u <= v. Proof. lra. Qed.
Lemma at_most_zero u : 0 <= - u -> u <= 0. Proof. lra. Qed.

(** Removing abs, min, max and powers where their signs are known *)

Lemma max_abs u v : Rmax u v = (u + v + Rabs (u - v)) / 2.
Proof. unfold Rmax, Rabs. destruct Rle_dec, Rcase_abs; lra. Qed.
Lemma min_abs u v : Rmin u v = (u + v - Rabs (u - v)) / 2.
Proof. unfold Rmin, Rabs. destruct Rle_dec, Rcase_abs; lra. Qed.
Lemma abs_above u : 0 <= u -> Rabs u = u. Proof. apply Rabs_pos_eq. Qed.
Lemma abs_below u : 0 <= - u -> Rabs u = - u. Proof. intro. apply Rabs_left1. lra. Qed.
Lemma max_above u v : 0 <= u - v -> Rmax u v = u. Proof. intro. apply Rmax_left. lra. Qed.
Lemma max_below u v : 0 <= - (u - v) -> Rmax u v = v. Proof. intro. apply Rmax_right. lra. Qed.
Lemma min_above u v : 0 <= u - v -> Rmin u v = v. Proof. intro. apply Rmin_right. lra. Qed.
Lemma min_below u v : 0 <= - (u - v) -> Rmin u v = u. Proof. intro. apply Rmin_left. lra. Qed.

Lemma power_above u p : 0 < u -> power u p = exp (p * ln u).
Proof. intro. unfold power. destruct Rle_dec. lra. reflexivity. Qed.
Lemma power_zero u p : 0 <= - u -> power u p = 0.
Proof. intro. unfold power. destruct Rle_dec; lra. Qed.
Lemma sqrt_zero u : 0 <= - u -> sqrt u = 0. Proof. intro. apply sqrt_neg_0. lra. Qed.
Lemma sqrt_power u : sqrt u = power u (1 / 2).
Proof.
unfold power. destruct Rle_dec. now apply sqrt_neg_0. rewrite <- Rpower_sqrt by lra. f_equal. lra.
Qed.

Lemma power_factored u p w v (V : 0 < v) (i j : nat) : 0 <= w -> u = w ^ S i * v ->
  INR (S i) * p = INR (S j) -> power u p = w ^ S j * exp (p * ln v).
Proof.
intros [W| <-] -> E.
- assert (0 < w ^ S i) by now apply pow_lt. rewrite power_above, ln_mult, ln_pow by nra.
  rewrite <- (Rpower_pow (S j) w W). unfold Rpower. rewrite <- exp_plus, <- E. f_equal. ring.
- simpl. rewrite power_zero; lra.
Qed.

Lemma power_monomial u p w (i j : nat) : 0 <= w -> u = w ^ S i -> INR (S i) * p = INR (S j) ->
  power u p = w ^ S j.
Proof.
intros. rewrite (power_factored u p w 1 Rlt_0_1 i j), ln_1, Rmult_0_r, exp_0; trivial; lra.
Qed.

Lemma sinh_exp u : sinh u = (exp u - 1 / exp u) / 2.
Proof. unfold sinh. rewrite exp_Ropp. lra. Qed.
Lemma cosh_exp u : cosh u = (exp u + 1 / exp u) / 2.
Proof. unfold cosh. rewrite exp_Ropp. lra. Qed.
Lemma tanh_exp u : tanh u = 1 - 2 / (exp u ^ 2 + 1).
Proof. unfold tanh. rewrite sinh_exp, cosh_exp. generalize (exp_pos u). intro. field. nra. Qed.

(** Exact values, where intervals cannot decide *)

Lemma turns k v : sin (v + 2 * IZR k * PI) = sin v /\ cos (v + 2 * IZR k * PI) = cos v.
Proof.
assert (S : sin (IZR k * PI) = 0) by (apply sin_eq_0_1; now exists k).
rewrite sin_plus, cos_plus, Rmult_assoc, sin_2a, cos_2a_sin, S. split; ring.
Qed.
Lemma sin_turns k v u : u = v + 2 * IZR k * PI -> sin u = sin v. Proof. intros ->. apply turns. Qed.
Lemma cos_turns k v u : u = v + 2 * IZR k * PI -> cos u = cos v. Proof. intros ->. apply turns. Qed.
Lemma sqrt_of v u : 0 <= v -> u = v * v -> sqrt u = v. Proof. intros ? ->. now apply sqrt_square. Qed.

Lemma pi_between : 3.14159265358979323846264338327950 < PI < 3.14159265358979323846264338327951.
Proof. split; interval with (i_prec 130). Qed.

(* Powers of one base, as whole powers of one root of it. *)
Definition root (n : nat) u := exp (ln u / INR n).
Lemma exp_root n (i j : nat) p u : p = (INR i - INR j) / INR n ->
  exp (p * ln u) = root n u ^ i / root n u ^ j.
Proof.
intros ->. unfold root. rewrite <- !Rpower_pow by apply exp_pos. unfold Rpower, Rdiv.
rewrite ln_exp, <- exp_Ropp, <- exp_plus. f_equal. ring.
Qed.
Lemma root_power n u : 0 < u -> u = root (S n) u ^ S n.
Proof.
intro. unfold root. rewrite <- Rpower_pow by apply exp_pos. unfold Rpower. rewrite ln_exp.
rewrite <- (exp_ln u) at 1 by trivial. f_equal. field. now apply not_0_INR.
Qed.
Lemma exp_lowered p q u : 0 < u -> q = p - 1 -> exp (q * ln u) = exp (p * ln u) / u.
Proof.
intros ? ->. unfold Rdiv. rewrite <- (exp_ln u) at 3 by trivial.
rewrite <- exp_Ropp, <- exp_plus. f_equal. ring.
Qed.

(** Tactics. What they are told comes from lipbench, and can only make a proof fail. *)

Ltac enclose := first [interval with (i_prec 120) | interval with (i_prec 700)].
Ltac linear := solve [lra | generalize pi_between; lra].
Ltac box := match goal with
  | _ : _ <= ?x <= _ |- _ => interval with (i_bisect x, i_autodiff x, i_prec 100, i_depth 100)
  | _ => enclose end.
Ltac sides := lazymatch goal with
  | |- True => exact I
  | |- _ /\ _ => split; sides
  | |- exp _ <> 0 => apply Rgt_not_eq, exp_pos
  | |- _ <> 0 => first [box | lra]
  | |- _ => first [box | linear] end.
Ltac fractions := cbv [Q2R QArith_base.Qnum QArith_base.Qden].
Ltac equal := solve [reflexivity | ring | fractions; cbn [INR]; field; sides].
Ltac order := solve [apply Rle_refl | lra | enclose | linear | right; equal].
(* auto_derive takes exponential time in the number of quotients, so a sum goes term by term. *)
Ltac derive := lazymatch goal with
  | |- is_derive (fun t => @?u t + @?v t) _ _ => eapply (derive_plus u v); derive
  | |- is_derive (fun t => @?u t - @?v t) _ _ => eapply (derive_minus u v); derive
  | |- is_derive (fun t => - @?u t) _ _ => eapply (derive_opposite u); derive
  | |- is_derive (fun t => @?k t * @?u t) _ _ =>
      let c := eval cbv beta in (k 0) in
      tryif constr_eq k (fun _ : R => c) then eapply (derive_multiple c u); derive
      else (auto_derive; [sides | reflexivity])
  | |- _ => auto_derive; [sides | reflexivity] end.
Ltac smooth := let x := fresh "x" in intros x ?; eapply derive_equal; [derive | reflexivity].

Lemma if_lt (u v y z : R) : (if Rlt_dec u v then y else z) = if Rle_dec v u then z else y.
Proof. destruct Rlt_dec, Rle_dec; lra. Qed.
Lemma if_ge (u v y z : R) : (if Rge_dec u v then y else z) = if Rle_dec v u then y else z.
Proof. destruct Rge_dec, Rle_dec; lra. Qed.
Lemma if_gt (u v y z : R) : (if Rgt_dec u v then y else z) = if Rle_dec u v then z else y.
Proof. destruct Rgt_dec, Rle_dec; lra. Qed.
Lemma if_true (u v y z : R) : u <= v -> (if Rle_dec u v then y else z) = y.
Proof. destruct Rle_dec; lra. Qed.
Lemma if_false (u v y z : R) : v < u -> (if Rle_dec u v then y else z) = z.
Proof. destruct Rle_dec; lra. Qed.

(* Between two ends, or at a point, each threshold is on a known side. *)
Ltac before := match goal with
  | H : ?p < ?x < ?q |- ?x <= ?t => apply (Rle_trans _ q); [lra | clear H; order]
  | H : ?p < ?x < ?q |- ?t <= ?x => apply (Rle_trans _ p); [clear H; order | lra]
  | H : ?p < ?x < ?q |- ?x < ?t => apply (Rlt_le_trans _ q); [lra | clear H; order]
  | H : ?p < ?x < ?q |- ?t < ?x => apply (Rle_lt_trans _ p); [clear H; order | lra]
  | |- _ => order end.
Ltac branches := rewrite ?if_lt, ?if_ge, ?if_gt; repeat match goal with |- context [if Rle_dec ?u ?v then ?y else ?z] =>
  first [rewrite (if_true u v y z) by before | rewrite (if_false u v y z) by before] end.
Ltac hyperbolic := repeat match goal with
  | |- context [tanh ?u] => rewrite (tanh_exp u)
  | |- context [sinh ?u] => rewrite (sinh_exp u)
  | |- context [cosh ?u] => rewrite (cosh_exp u) end.
Ltac extremes := repeat match goal with
  | |- context [Rmax ?u ?v] => rewrite (max_abs u v)
  | |- context [Rmin ?u ?v] => rewrite (min_abs u v) end.
Ltac powers := repeat match goal with |- context [power ?u ?p] =>
  first [rewrite (power_above u p) by enclose | rewrite (power_zero u p) by order] end.

(* A formula at a point, as Interval reads it. *)
Ltac plain := cbv beta; branches; hyperbolic; extremes; powers.

Ltac figures e := unfold e; plain; enclose.
Ltac close e := unfold Near; cbn [fst snd]; split; figures e.
Tactic Notation "pick" int_or_var(k) := do k right; left.
Ltac chart := split; [intros x ?; auto_derive; [sides | cbn [INR Nat.pred]; ring] | ];
  split; [intros x ?; interval with (i_prec 70) | repeat split; first [lra | equal]].

Ltac known := powers; repeat first
  [ progress rewrite ?sin_0, ?cos_0, ?sin_PI2, ?cos_PI2, ?sin_PI, ?cos_PI, ?sin_3PI2, ?cos_3PI2,
      ?sin_PI6, ?cos_PI3, ?sin_PI4, ?cos_PI4, ?exp_0, ?ln_1, ?ln_exp
  | match goal with |- context [Rabs ?u] =>
      first [rewrite (abs_above u) by order | rewrite (abs_below u) by order] end ].
(* Each sine and cosine whose angle is v and k full turns, and each other argument that is v. *)
Ltac angle k v := repeat match goal with
  | |- context [sin ?u] => progress rewrite (sin_turns k v u) by equal
  | |- context [cos ?u] => progress rewrite (cos_turns k v u) by equal end; known.
Ltac argument F v := repeat match goal with |- context [F ?u] =>
  progress replace (F u) with (F v) by (apply f_equal; equal) end; known.
Ltac square v := repeat match goal with |- context [sqrt ?u] =>
  rewrite (sqrt_of v u) by first [order | equal] end; known.
Ltac exactly := first [ order | equal
  | repeat match goal with |- context [sqrt ?u] =>
      generalize (sqrt_sqrt u ltac:(enclose)); generalize (sqrt u); intros ? ? end; nra ].

(* From a bound on a sum of quotients to the sign of one numerator. *)
Lemma over_negative u v : 0 <= - u -> 0 < - v -> 0 <= u / v.
Proof. intros. replace (u / v) with (- u / - v) by (field; lra). now apply Rdiv_le_0_compat. Qed.
Ltac one_fraction := try (apply Rabs_le; split; apply at_most); fractions; field_simplify;
  [first [apply Rdiv_le_0_compat; [| box] | apply over_negative; [| box]] | sides ..].

(* A sum of sines is within the sum of their sizes. *)
Ltac amplitude := let x := fresh "x" in intros x ?; cbv beta; repeat match goal with
  | |- context [sin ?u] => generalize (SIN_bound u); generalize (sin u); intros ? ?
  | |- context [cos ?u] => generalize (COS_bound u); generalize (cos u); intros ? ? end; linear.

(* The derivative that Coq finds is the one that is written. *)
Ltac as_root n i j := repeat match goal with |- context [exp (?p * ln ?u)] =>
  rewrite (exp_root n i j p u) by (simpl INR; lra) end.
Ltac roots n := lazymatch goal with
  | |- context [root (S n) ?u] =>
      let w := fresh "w" in let E := fresh "E" in let P := fresh "P" in
      assert (P : 0 < u) by sides; pose proof (root_power n u P) as E; clear P;
      assert (0 < root (S n) u) by apply exp_pos; set (w := root (S n) u) in *;
      roots n; rewrite ?E
  | |- _ => idtac end.
Ltac lowered := repeat match goal with |- context [exp (?q * ln ?u)] =>
  match goal with |- context [exp (?p * ln u)] => rewrite (exp_lowered p q u) by sides end end.
Ltac alike := fractions; unfold Rminus, Rdiv; cbn [pow].
Ltac square_roots := repeat match goal with |- context [sqrt ?u] =>
  rewrite (sqrt_power u), (power_above u) by sides end.
Ltac by_field := field; repeat split;
  repeat match goal with w := _ |- _ => unfold w, root; clear dependent w end; cbn [INR]; sides.
(* Term by term if that can be done, since a common denominator grows quickly. *)
Ltac by_terms := lazymatch goal with
  | |- _ + _ = _ + _ => apply (f_equal2 Rplus); [by_terms | by_field]
  | |- _ => by_field end.
Ltac same := alike; first [solve [by_terms] | by_field].
